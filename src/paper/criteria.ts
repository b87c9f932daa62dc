// The tests that claims are put to. Each gives a finding for every case that it can judge.

import { product } from "../base/numbers";
import { PAPER_NAMES, type MethodName } from "./cases";
import { figure, groupBy, meanError, meanSeconds, medianError, type Outcome } from "./outcomes";

export interface Finding {
  case: string;
  figures: string;
  holds: boolean;
}

/** Errors are the same if they differ by no more than `relative` times the largest, plus `absolute`. */
export const SAME_ERROR = { relative: 1e-6, absolute: 1e-10 };
/** A method is faster if it takes at most this share of the other's time: less of a lead is noise. */
export const FASTER = 0.95;
/** The factors between median errors that count as alike, and as clearly apart. */
export const ALIKE = 1.1;
export const APART = 2;

const finding = ({ experiment, label }: Outcome, figures: string, holds: boolean): Finding => ({
  case: `${PAPER_NAMES[experiment]}, ${label}`,
  figures,
  holds,
});

const listed = (methods: MethodName[], describe: (method: MethodName) => string): string =>
  methods.map((method) => `${method} ${describe(method)}`).join(", ");

export function sameErrors(outcome: Outcome): Finding {
  const spreads = outcome.trials.map((runs) => {
    const errors = runs.map((run) => run.relativeError);
    const largest = Math.max(...errors);
    return { gap: largest - Math.min(...errors), allowed: SAME_ERROR.relative * largest + SAME_ERROR.absolute };
  });
  const widest = Math.max(...spreads.map(({ gap }) => gap));
  const holds = spreads.every(({ gap, allowed }) => gap <= allowed);
  return finding(outcome, `error ${figure(meanError(outcome, "ne"))}, largest difference ${figure(widest)}`, holds);
}

export function faster(outcome: Outcome, methods: MethodName[], than: MethodName): Finding {
  const seconds = (method: MethodName): number => meanSeconds(outcome, method);
  const holds = methods.every((method) => seconds(method) <= FASTER * seconds(than));
  const figures = listed([...methods, than], (method) => `${figure(seconds(method))} s`);
  return finding(outcome, figures, holds);
}

/** For each order, sets the time that ne saves at the largest size against that at the smallest. */
export function savingGrows(outcomes: readonly Outcome[]): Finding[] {
  const saving = (outcome: Outcome): number => meanSeconds(outcome, "als") - meanSeconds(outcome, "ne");
  return groupBy(outcomes, ({ shape }) => shape.length)
    .filter((sizes) => sizes.length > 1)
    .map((sizes) => {
      const [smallest, largest] = [sizes[0], sizes.at(-1)!];
      const figures = `saves ${figure(saving(largest))} s a sweep, and ${figure(saving(smallest))} s at ${smallest.label}`;
      return finding(largest, figures, saving(largest) > saving(smallest));
    });
}

/** For each dataset, sets the first case that `isWorse` picks against the first that `isBetter` picks. */
export function fitsWorse(
  outcomes: readonly Outcome[],
  isWorse: (outcome: Outcome) => boolean,
  isBetter: (outcome: Outcome) => boolean,
): Finding[] {
  return groupBy(outcomes, ({ dataset }) => dataset).flatMap((own) => {
    const [worse, better] = [own.find(isWorse), own.find(isBetter)];
    if (!worse || !better) return [];
    const figures = `error ${figure(meanError(worse, "ne"))}, against ${figure(meanError(better, "ne"))} for ${better.label}`;
    const holds = worse.methods.every((method) => meanError(worse, method) > meanError(better, method));
    return [finding(worse, figures, holds)];
  });
}

/** Whether the median error of `method` is at most `factor` times that of `other`. */
export function medianWithin(outcome: Outcome, method: MethodName, factor: number, other: MethodName): Finding {
  const figures = `median error: ${listed([method, other], (each) => figure(medianError(outcome, each)))}`;
  return finding(outcome, figures, medianError(outcome, method) <= factor * medianError(outcome, other));
}

export function mediansAlike(outcome: Outcome): Finding {
  const medians = outcome.methods.map((method) => medianError(outcome, method));
  const figures = `median error: ${listed(outcome.methods, (method) => figure(medianError(outcome, method)))}`;
  return finding(outcome, figures, Math.max(...medians) <= ALIKE * Math.min(...medians));
}

/** The case whose level is `gap` short of 1 and whose noise is `noise`, at the largest size that has been run. */
export const largestAt = (outcomes: readonly Outcome[], gap: number, noise: number): Outcome[] =>
  outcomes
    .filter(({ planted }) => planted?.level === 1 - gap && planted.noise === noise)
    .sort((a, b) => product(a.shape) - product(b.shape))
    .slice(-1);
