import { join } from "node:path";
import { Argument, type Command } from "commander";
import { TralsError } from "../base/errors";
import { printable } from "../base/text";
import type { Experiment } from "../paper/cases";
import type { Summary } from "../paper/report";
import type { ReproduceOptions } from "../paper/reproduce";
import { number, withExamples, withLimitFlags } from "./flags";
import { progressBar } from "./progress";
import { filesOf, hasStatusLine, show, table, warn, withOutputFlags, type OutputFlags } from "./terminal";

type Choice = Experiment | "all";

/** Spelled out, so that other commands start without loading the experiments. */
const CHOICES: Choice[] = ["a1", "a2", "b1", "b2", "b3", "real", "all"];
/** What the bar and the time left take of a terminal's line. */
const BAR_COLUMNS = 41;

const shortened = (text: string, room: number): string => (text.length > room ? `${text.slice(0, room)}…` : text);

function describe({ claims, skippedClaims }: Summary, page: string): string {
  const verdicts = table(
    Object.fromEntries([
      ...claims.map(({ id, holds, claim }) => [id, `${holds ? "holds        " : "does not hold"}  ${claim}`] as const),
      ...skippedClaims.map(({ id, reason }) => [id, reason] as const),
    ]),
  );
  const reasons = claims.flatMap(({ id, reason }) => (reason ? [`${id}: ${reason}`] : []));
  return [verdicts, ...reasons, `Wrote ${printable(page)}`].join("\n\n");
}

async function run(which: Choice, flags: ReproduceOptions & OutputFlags, signal: AbortSignal): Promise<void> {
  const { reproduce } = await import("../paper/reproduce.js");
  const { FILES } = await import("../paper/folder.js");
  const { faultsOf } = await import("../paper/check.js");
  const finished = async (): Promise<Summary> => {
    using bar = progressBar(flags, "preparing");
    const room = hasStatusLine() ? Math.max((process.stderr.columns || 80) - BAR_COLUMNS, 0) : Infinity;
    return await reproduce(which, {
      ...flags,
      signal,
      onWarning: warn,
      onStatus: ({ done, text, secondsLeft }) => bar.update(done, shortened(text, room), secondsLeft),
    });
  };
  const summary = await finished();
  summary.notes.forEach(warn);
  const faults = flags.check ? faultsOf(summary) : [];
  // With --json, a failure is the one document on stdout.
  if (faults.length === 0 || !flags.json)
    show(flags, { ...filesOf(flags.data, flags.out), ...summary }, describe(summary, join(flags.out, FILES.page)));
  if (faults.length > 0) throw new TralsError(`--check failed. ${faults.join(" ")}`, { code: "CHECK_FAILED" });
}

export function addReproduce(program: Command, signal: AbortSignal): void {
  const command = program
    .command("reproduce")
    .description("rerun the paper's experiments, and check its claims")
    .addArgument(new Argument("<experiment>", "which to run").choices(CHOICES))
    .requiredOption("--out <DIR>", "the folder for the report; runs already there are kept, and not repeated")
    .option("--scale <S>", "quick (default, a minute or two for all), or paper for its sizes and trial counts")
    .option("--data <TENSOR...>", ".npy or .npz files for the real-data tables")
    .option("--seed <S>", "seed of the first trial's tensor and start (default: 0)", number)
    .option("--trials <K>", "trials of each case, in place of the scale's counts", number)
    .option("--max-entries <N>", "skip synthetic tensors with more than N entries, such as 1e8", number)
    .option("--check", "exit with 1 if the results are half-finished, or an accuracy claim no longer holds");
  withExamples(
    withOutputFlags(withLimitFlags(command)),
    "trals reproduce all --out results --data scan.npy",
    "trals reproduce b2 --out paper --scale paper",
    "trals reproduce a1 --out paper --scale paper --trials 1 --max-entries 2e8",
  ).action((which: Choice, flags: ReproduceOptions & OutputFlags) => run(which, flags, signal));
}
