import { join } from "node:path";
import { CALLBACK, countUpTo, flag, toggle, whole } from "../api/option-kinds";
import { RUN } from "../api/options";
import { TralsError } from "../base/errors";
import { printable } from "../base/text";
import { EXPERIMENTS, type Experiment } from "../paper/cases";
import type { Summary } from "../paper/report";
import type { ReproduceOptions } from "../paper/reproduce";
import { defineCommand, type Context, type Outcome } from "./command";
import { aligned, filesOf, hasStatusLine, warn } from "./terminal";

/** What the bar and the time left take of a terminal's line. */
const BAR_COLUMNS = 41;
const MAX_TRIALS = 10_000;

const shortened = (text: string, room: number): string => (text.length > room ? `${text.slice(0, room)}…` : text);

function describe({ claims, skippedClaims }: Summary, page: string): string {
  const verdicts = aligned([
    ...claims.map(({ id, holds, claim }) => [id, `${holds ? "holds        " : "does not hold"}  ${claim}`]),
    ...skippedClaims.map(({ id, reason }) => [id, reason]),
  ]);
  const reasons = claims.flatMap(({ id, reason }) => (reason ? [`${id}: ${reason}`] : []));
  return [verdicts, ...reasons, `Wrote ${printable(page)}`].join("\n\n");
}

async function run([which]: string[], options: ReproduceOptions, { update }: Context): Promise<Outcome> {
  const { reproduce } = await import("../paper/reproduce.js");
  const { FILES } = await import("../paper/folder.js");
  const { faultsOf } = await import("../paper/check.js");
  const room = hasStatusLine() ? Math.max((process.stderr.columns || 80) - BAR_COLUMNS, 0) : Infinity;
  const summary = await reproduce(which as Experiment | "all", {
    ...options,
    onStatus: ({ done, text, secondsLeft }) => update(done, shortened(text, room), secondsLeft),
  });
  summary.notes.forEach(warn);
  const faults = options.check ? faultsOf(summary).join(" ") : "";
  return {
    fields: { ...filesOf(options.data, options.out), ...summary },
    text: describe(summary, join(options.out, FILES.page)),
    failure: faults ? new TralsError(`--check failed. ${faults}`, { code: "CHECK_FAILED" }) : undefined,
  };
}

export const reproduceCommand = defineCommand<ReproduceOptions>({
  name: "reproduce",
  description: "rerun the paper's experiments, and check its claims",
  arguments: { experiment: { help: "which to run", choices: [...EXPERIMENTS, "all"] } },
  options: {
    out: flag("<DIR>", "the folder for the report; runs already there are kept, and not repeated"),
    scale: flag("<S>", "quick (default, a minute or two for all), or paper for its sizes and trial counts"),
    data: flag("<TENSOR...>", ".npy or .npz files for the real-data tables"),
    seed: flag("<S>", "seed of the first trial's tensor and start (default: 0)", whole(0, 1)),
    trials: flag("<K>", "trials of each case, in place of the scale's counts", countUpTo(MAX_TRIALS, 3)),
    maxEntries: flag("<N>", "skip synthetic tensors with more than N entries, such as 1e8", whole(1, 1e8)),
    check: toggle("exit with 1 if the results are half-finished, or an accuracy claim no longer holds"),
    ...RUN,
    onStatus: CALLBACK,
  },
  required: ["out"],
  outputs: [],
  progress: "preparing",
  examples: [
    "trals reproduce all --out results --data scan.npy",
    "trals reproduce b2 --out paper --scale paper",
    "trals reproduce a1 --out paper --scale paper --trials 1 --max-entries 2e8",
  ],
  run,
});
