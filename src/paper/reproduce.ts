// Runs what is missing of the paper's experiments, and reports on all that a folder holds.

import { oneOf } from "../api/checks";
import type { RunOptions } from "../api/types";
import { UsageError } from "../base/errors";
import { product } from "../base/numbers";
import { EXPERIMENTS, PAPER_NAMES, SCALES, type Case, type Experiment, type Scale } from "./cases";
import { judge } from "./claims";
import { inspectDatasets } from "./datasets";
import { checkFolder } from "./folder";
import { Journal } from "./journal";
import { groupBy, outcomesOf, type Outcome } from "./outcomes";
import { realCases } from "./real-cases";
import { writeReport, type Summary } from "./report";
import { runTrials, type Status } from "./runner";
import { pendingTrials } from "./schedule";
import { syntheticCases } from "./synthetic-cases";

export interface ReproduceOptions extends RunOptions {
  out: string;
  scale?: Scale;
  data?: string[];
  seed?: number;
  /** In place of the scale's trial counts. */
  trials?: number;
  /** Synthetic tensors with more entries are skipped. */
  maxEntries?: number;
  /** The report is to be checked, so options that would leave runs out are refused. */
  check?: boolean;
  onStatus?: (status: Status) => void;
}

/** Every fit of a tensor would repeat the same warnings. */
function onceEach(warn?: (message: string) => void): (message: string) => void {
  const given = new Set<string>();
  return (message) => {
    if (!given.has(message)) warn?.(message);
    given.add(message);
  };
}

const byExperiment = (cases: readonly Case[]): Case[][] => groupBy(cases, ({ experiment }) => experiment);

/** A note for each of the experiments that have been started, but have fewer trials than their scale asks for. */
function shortfalls(cases: readonly Case[], outcomes: readonly Outcome[]): { experiment: Experiment; note: string }[] {
  const trialsOf = ({ experiment, label }: Case): number =>
    outcomes.find((outcome) => outcome.experiment === experiment && outcome.label === label)?.trials.length ?? 0;
  return byExperiment(cases).flatMap((own) => {
    const short = own.filter((design) => trialsOf(design) < design.trials);
    const empty = short.filter((design) => trialsOf(design) === 0).length;
    if (short.length === 0 || empty === own.length) return [];
    const count = `${short.length} of its ${own.length} cases have fewer trials than the scale's ${own[0].trials}`;
    const { experiment } = own[0];
    return {
      experiment,
      note: `${PAPER_NAMES[experiment]} is partial: ${count}${empty > 0 ? `, and ${empty} have none` : ""}.`,
    };
  });
}

/** Once the runs have begun, the report of those that finished is written even after an abort or a failure. */
export async function reproduce(which: Experiment | "all", options: ReproduceOptions): Promise<Summary> {
  const { out, data = [], seed = 0, trials, maxEntries = Infinity, threads, memory, signal, onStatus } = options;
  const scale = oneOf("--scale", options.scale, SCALES);
  const chosen = which === "all" ? EXPERIMENTS : [which];
  if (options.check && chosen.includes("real") && data.length === 0)
    throw new UsageError("--check needs the real-data runs too. Give --data TENSOR, or name another experiment.");
  checkFolder(out, data);
  const datasets = await inspectDatasets(data, options);
  const paths = new Map([...datasets].map(([path, { name }]) => [name, path]));
  const journal = await Journal.open(out, { scale, seed }, [...datasets.values()]);

  const real = [...journal.datasets.values()].map((dataset) => realCases(dataset, scale));
  const cases = [...syntheticCases(scale), ...real.flatMap((each) => each.cases)];
  const asked = cases.filter(
    ({ experiment, dataset }) => chosen.includes(experiment) && (!dataset || paths.has(dataset)),
  );
  const tooLarge = asked.filter(({ dataset, shape }) => !dataset && product(shape) > maxEntries);
  const wanted = asked
    .filter((each) => !tooLarge.includes(each))
    .map((each) => ({ ...each, trials: trials ?? each.trials }));
  if (options.check && (tooLarge.length > 0 || asked.some((each) => (trials ?? Infinity) < each.trials)))
    throw new UsageError("--check needs every run of the scale. Leave out --trials and --max-entries.");
  const notes = [
    ...(chosen.includes("real") && data.length === 0 ? ["Skipped the real-data runs, since no --data was given."] : []),
    ...byExperiment(tooLarge).map((own) => {
      const labels = own.map(({ label }) => label).join("; ");
      return `Skipped in ${PAPER_NAMES[own[0].experiment]}, for --max-entries ${maxEntries}: ${labels}.`;
    }),
    ...real.flatMap((each) => each.notes),
  ];

  async function report(interrupted: boolean): Promise<Summary> {
    const runs = [...journal.runs.values()];
    const outcomes = outcomesOf(cases, runs);
    const machines = [...new Set(runs.map((run) => run.machine))];
    const short = shortfalls(cases, outcomes);
    if (interrupted) notes.push("Stopped early. The same command resumes.");
    notes.push(...short.map(({ note }) => note));
    if (machines.length > 1) notes.push("Times are mixed from different machines or limits: compare them with care.");
    const summary: Summary = {
      ...journal.settings,
      interrupted,
      partial: short.map(({ experiment }) => experiment),
      machines,
      datasets: [...journal.datasets.values()],
      notes,
      ...judge(outcomes, { asked: chosen, hasData: data.length > 0 }),
    };
    await writeReport(out, summary, outcomes, runs);
    return summary;
  }

  try {
    const limits = { threads, memory, signal, onWarning: onceEach(options.onWarning) };
    await runTrials(pendingTrials(wanted, journal.runs), { journal, paths, options: limits, onStatus });
  } catch (error) {
    const summary = await report(true);
    if (!signal?.aborted) throw error;
    return summary;
  }
  return report(false);
}
