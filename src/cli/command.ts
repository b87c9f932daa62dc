// What a command declares, and the one way in which all are run.

import { Argument, Option as Flag, type Command } from "commander";
import { flagOf, type Option, type Table } from "../api/option-kinds";
import { checkOptions } from "../api/options";
import type { UnpackProgress } from "../api/source-types";
import type { AbortOptions, Written } from "../api/types";
import { formatBytes, formatShape, printable } from "../base/text";
import { warnIfLaunched } from "./mpi";
import { progressBar, type ProgressBar } from "./progress";
import { besideOutput, filesOf, note, show, warn, type OutputFlags } from "./terminal";

export const TENSOR_HELP = "a NumPy, MATLAB, HDF5, NetCDF, NIfTI, TIFF or safetensors file, or - for stdin";
export const RING_HELP = "a folder, .npz or .mat of cores, or a .trz file";

export interface Context {
  signal: AbortSignal;
  /** The JSON fields that name the arguments and the output. */
  files: ReturnType<typeof filesOf>;
  update: ProgressBar["update"];
  /** Prints a line on stderr, unless --quiet. */
  note: (message: string) => void;
}

export interface Outcome {
  /** What --json prints in place of `text`. */
  fields: object;
  text: string;
  /** A note to follow the text. */
  advice?: string;
  /** Fails the command after its text. */
  failure?: Error;
}

/** The outcome of writing a tensor. */
export const wrote = <Fields extends Written & { out: string }>(fields: Fields): Outcome => ({
  fields,
  text: `Wrote ${printable(fields.out)}: ${formatShape(fields.shape)}, ${fields.dtype}`,
});

interface Declaration<Options> {
  name: string;
  description: string;
  /** The help of each by its name, in order. */
  arguments?: Record<string, string | { help: string; choices: string[] }>;
  options: Table<Options>;
  required?: (keyof Options)[];
  /** The options that may send binary data to stdout: `out` unless given. */
  outputs?: (keyof Options & string)[];
  /** The output, where --out is not given. */
  defaultOut?: (input: string) => string;
  /** The first words of its progress bar, if it has one. */
  progress?: string;
  examples: string[];
  /** `options` are checked, and hold the signal and the callbacks for warnings and unpacking. */
  run(args: string[], options: Options, context: Context): Promise<Outcome | undefined>;
}

export const withExamples = (command: Command, examples: string[]): Command =>
  command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);

async function execute<Options extends AbortOptions>(
  declared: Declaration<Options>,
  args: string[],
  { json, quiet, ...flags }: OutputFlags & Record<string, string>,
  signal: AbortSignal,
): Promise<void> {
  if ("mpi" in declared.options && !flags.mpi) warnIfLaunched();
  let output: OutputFlags = { json, quiet };
  for (const name of declared.outputs ?? ["out"])
    if (flags[name] !== undefined) output = besideOutput(output, flags[name], flagOf(name));
  const options = checkOptions<Options>(declared.options, { ...flags, signal, onWarning: warn } as Options);
  const files = filesOf(args.length > 1 ? args : args[0], flags.out ?? declared.defaultOut?.(args[0]));

  async function runUnderBar(): Promise<Outcome | undefined> {
    using bar = declared.progress === undefined ? undefined : progressBar({ quiet }, declared.progress);
    const update: Context["update"] = (...state) => bar?.update(...state);
    const onUnpack = ({ name, done, total }: UnpackProgress): void =>
      update(done / total, `reading ${name}, ${formatBytes(done)} of ${formatBytes(total)}`);
    const context: Context = { signal, files, update, note: (message) => note({ quiet }, message) };
    return await declared.run(args, "onUnpack" in declared.options ? { ...options, onUnpack } : options, context);
  }

  const outcome = await runUnderBar();
  // With --json, a failure is the one document on stdout.
  if (outcome && !(outcome.failure && json)) show(output, outcome.fields, outcome.text);
  if (outcome?.advice) note({ quiet }, outcome.advice);
  if (outcome?.failure) throw outcome.failure;
}

/** Returns what adds the command to a program. */
export function defineCommand<Options extends AbortOptions>(declared: Declaration<Options>) {
  return (program: Command, signal: AbortSignal): void => {
    const command = program.command(declared.name).description(declared.description);
    for (const [name, about] of Object.entries(declared.arguments ?? {})) {
      if (typeof about === "string") command.argument(`<${name}>`, about);
      else command.addArgument(new Argument(`<${name}>`, about.help).choices(about.choices));
    }
    for (const [name, { argument, help, parse }] of Object.entries<Option>(declared.options)) {
      if (help === undefined) continue;
      const flag = new Flag(argument ? `${flagOf(name)} ${argument}` : flagOf(name), help);
      if (declared.required?.includes(name as keyof Options)) flag.makeOptionMandatory();
      command.addOption(parse ? flag.argParser(parse) : flag);
    }
    command.option("--json", "print one JSON document").option("--quiet", "print only warnings and errors");
    withExamples(command, declared.examples).action(() => execute(declared, command.args, command.opts(), signal));
  };
}
