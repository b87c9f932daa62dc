import { Command, CommanderError } from "commander";
import { TralsError, UsageError } from "../base/errors";
import { printable } from "../base/text";
import { version } from "../base/version";
import { explainStdout, StdoutClosed } from "../files/output";
import { ulimit } from "../runtime/ulimits";
import { addArithmetic } from "./arithmetic";
import { addCompress } from "./compress";
import { addConvert } from "./convert";
import { addDecompose } from "./decompose";
import { addError } from "./error";
import { withExamples } from "./flags";
import { addGenerate } from "./generate";
import { addInfo } from "./info";
import { abortOnSignals, endIfInterrupted, Interruption } from "./interrupt";
import { joinIfAsked, leave } from "./mpi";
import { addProducts } from "./products";
import { addReconstruct } from "./reconstruct";
import { addReproduce } from "./reproduce";
import { print } from "./terminal";

const FEW_THREADS = 256;

const enum Status {
  Done,
  Failed,
  WrongUsage,
}

function createProgram(signal: AbortSignal): Command {
  const outputError = (message: string, write: (text: string) => void): void =>
    write(`trals: ${printable(message.trim().replaceAll("\n", " "))}. See --help.\n`);
  const program = new Command("trals")
    .description("Fast tensor ring decomposition by alternating least squares")
    .version(version())
    .exitOverride()
    .configureOutput({
      outputError,
      writeOut: (text) => print("stdout", text),
      writeErr: (text) => print("stderr", text),
    });
  for (const add of [
    addDecompose,
    addReconstruct,
    addCompress,
    addError,
    addProducts,
    addArithmetic,
    addInfo,
    addConvert,
    addGenerate,
    addReproduce,
  ])
    add(program, signal);
  return withExamples(
    program,
    "trals decompose data.npy --rank 10 --method qrne",
    "trals reconstruct data.tr --out approximation.npy",
    "trals decompose --help",
  );
}

/** Says what went wrong, once and without a stack trace, and returns the exit status. */
function reportFailure(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? Status.Done : Status.WrongUsage;
  if (error instanceof StdoutClosed) return Status.Done;
  if (error instanceof Interruption) {
    print("stderr", `trals: ${error.message} No result was written.\n`);
    return Status.Failed;
  }
  const detail = process.env.TRALS_DEBUG && error instanceof Error ? error.stack : printable(String(error));
  const message =
    error instanceof TralsError ? error.message : `${detail}. This is a bug in trals; TRALS_DEBUG=1 shows where.`;
  print("stderr", `trals: error: ${message}\n`);
  return error instanceof UsageError ? Status.WrongUsage : Status.Failed;
}

export async function main(argv: string[]): Promise<void> {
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
    process.exitCode = reportFailure(error);
  }
  process.exitCode = leave(Number(process.exitCode ?? Status.Done));
  await endIfInterrupted(signal);
}
