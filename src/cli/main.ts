import { Command, CommanderError } from "commander";
import { TralsError } from "../base/errors";
import { printable } from "../base/text";
import { nodeHost } from "../host/node/host";
import { ulimit } from "../host/node/ulimits";
import { version } from "../host/node/version";
import { explainStdout, StdoutClosed } from "../io/files/output";
import { installHost } from "../runtime/host";
import { addCommand, innerCommand, normCommand, roundCommand } from "./arithmetic";
import { withExamples } from "./command";
import { compressCommand, decompressCommand } from "./compress";
import { convertCommand } from "./convert";
import { decomposeCommand } from "./decompose";
import { errorCommand } from "./error";
import { generateCommand } from "./generate";
import { infoCommand } from "./info";
import { abortOnSignals, endIfInterrupted, Interruption, statusAfter } from "./interrupt";
import { joinIfAsked, leave } from "./mpi";
import { logProgress } from "./progress";
import { reconstructCommand } from "./reconstruct";
import { reproduceCommand } from "./reproduce";
import { print, show } from "./terminal";

const COMMANDS = [
  decomposeCommand,
  reconstructCommand,
  compressCommand,
  decompressCommand,
  errorCommand,
  innerCommand,
  normCommand,
  addCommand,
  roundCommand,
  infoCommand,
  convertCommand,
  generateCommand,
  reproduceCommand,
];

const FEW_THREADS = 256;

const enum Status {
  Done,
  Failed,
  WrongUsage,
}

function createProgram(signal: AbortSignal): Command {
  const program = new Command("trals")
    .description("Fast tensor ring decomposition by alternating least squares")
    .version(version())
    .exitOverride()
    .hook("preAction", (_, command) => logProgress(command.opts(), command.name()))
    .configureOutput({
      outputError: () => {},
      writeOut: (text) => print("stdout", text),
      writeErr: (text) => print("stderr", text),
    });
  for (const addTo of COMMANDS) addTo(program, signal);
  return withExamples(program, [
    "trals decompose data.npy --rank 10 --method qrne",
    "trals reconstruct data.tr --out approximation.npy",
    "trals decompose --help",
  ]);
}

function describeFailure(error: unknown): { code: string; message: string } {
  if (error instanceof TralsError) return { code: error.code, message: error.message };
  if (error instanceof Interruption) return { code: "INTERRUPTED", message: `${error.message} No result was written.` };
  if (error instanceof CommanderError) {
    const fault = isHelp(error) ? "no known command was given" : error.message.replace(/^error: /, "");
    return { code: "USAGE", message: `${printable(fault.trim().replaceAll("\n", " "))}. See --help.` };
  }
  const detail = process.env.TRALS_DEBUG && error instanceof Error ? error.stack : printable(String(error));
  return { code: "INTERNAL", message: `${detail}. This is a bug in trals; TRALS_DEBUG=1 shows where.` };
}

/** Whether commander has printed the help in place of an error. */
const isHelp = (error: unknown): boolean => error instanceof CommanderError && error.code === "commander.help";

/** Says what went wrong, once and without a stack trace, and returns the exit status. */
function reportFailure(error: unknown, json = false): number {
  if (error instanceof StdoutClosed || (error instanceof CommanderError && error.exitCode === 0)) return Status.Done;
  const failure = describeFailure(error);
  if (!isHelp(error)) print("stderr", `trals: ${error instanceof Interruption ? "" : "error: "}${failure.message}\n`);
  if (json) show({ json }, { error: failure }, "");
  return failure.code === "USAGE" ? Status.WrongUsage : Status.Failed;
}

export async function main(argv: string[]): Promise<void> {
  installHost(nodeHost);
  process.stderr.on("error", () => {});
  process.stdout.on("error", (error) => {
    // A tensor's writer reports its own failures; this is for text.
    if (process.stdout.listenerCount("error") === 1) process.exitCode ||= reportFailure(explainStdout(error));
  });
  // libuv aborts the process if it cannot start all the threads of its pool.
  if (ulimit("u") < FEW_THREADS) process.env.UV_THREADPOOL_SIZE ??= "1";
  const signal = abortOnSignals();
  try {
    joinIfAsked(argv);
    await createProgram(signal).parseAsync(argv);
  } catch (error) {
    process.exitCode = reportFailure(error, argv.includes("--json"));
  }
  // A launcher reports whichever process ends first, so a signal to one gives all its status.
  const status = signal.aborted ? statusAfter((signal.reason as Interruption).signal) : process.exitCode;
  process.exitCode = leave(Number(status ?? Status.Done));
  await endIfInterrupted(signal);
}
