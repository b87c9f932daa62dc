// Runs gathered by case, and the statistics that tables, figures and claims share.

import { sum } from "../base/numbers";
import { quantile } from "./plot/quantile";
import type { Case, Experiment, MethodName, Run } from "./cases";

export interface Outcome extends Omit<Case, "trials"> {
  /** A run of every method for each trial. There is at least one. */
  trials: Run[][];
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return [...groups.values()];
}

/** Only trials that every method has finished count, so that methods are compared on the same tensors and starts. */
export function outcomesOf(cases: readonly Case[], runs: readonly Run[]): Outcome[] {
  return cases
    .map((design) => {
      const own = runs.filter((run) => run.experiment === design.experiment && run.case === design.label);
      const trials = groupBy(own, (run) => run.trial).filter((trial) => trial.length === design.methods.length);
      return { ...design, trials };
    })
    .filter(({ trials }) => trials.length > 0);
}

export const within = (outcomes: readonly Outcome[], ...experiments: Experiment[]): Outcome[] =>
  outcomes.filter(({ experiment }) => experiments.includes(experiment));

export const mean = (values: readonly number[]): number => sum(values) / values.length;

export const runsOf = ({ trials }: Outcome, method: MethodName): Run[] =>
  trials.flat().filter((run) => run.method === method);

export const errorsOf = (outcome: Outcome, method: MethodName): number[] =>
  runsOf(outcome, method).map((run) => run.relativeError);

export const meanError = (outcome: Outcome, method: MethodName): number => mean(errorsOf(outcome, method));

export const medianError = (outcome: Outcome, method: MethodName): number => quantile(errorsOf(outcome, method), 0.5);

/** The times of the sweeps that made no pass to measure their error. */
const unmeasuredSweeps = ({ trace: { seconds, exact } }: Run): number[] =>
  seconds.map((end, sweep) => end - (seconds[sweep - 1] ?? 0)).filter((_, sweep) => !exact[sweep]);

/** The time that an experiment compares: in A-I of one sweep alone, and elsewhere of all sweeps with their errors. */
export function meanSeconds(outcome: Outcome, method: MethodName): number {
  const runs = runsOf(outcome, method);
  return mean(
    outcome.experiment === "a1" ? runs.flatMap(unmeasuredSweeps) : runs.map((run) => run.trace.seconds.at(-1)!),
  );
}

/** Three significant digits. */
export function figure(value: number): string {
  if (!Number.isFinite(value)) return "n/a";
  if (Math.abs(value) >= 100 || value === 0) return value.toFixed(0);
  return Math.abs(value) < 1e-3 ? value.toExponential(2) : value.toPrecision(3);
}
