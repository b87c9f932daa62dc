// A route leads from a start to a fit, sweep by sweep. Every route takes its sweeps through the one loop here.

import type { Core } from "../../base/ring";
import { exactError, valueOf, type Errors, type Objective } from "../objective/objective";
import { sweepsInPrecision, type PrecisionSettings } from "./precision";
import { relaxed, type Sweep } from "./sweeps";

export type StopReason = "iterations" | "tolerance" | "interrupted";

export interface RouteSettings extends PrecisionSettings {
  iterations: number;
  seed: number;
  /** The fibres that a sampled update draws, unless that is left to the ranks. */
  samples?: number;
  /** Called before the ranks grow; throws if memory does not allow them. */
  reserve: (ranks: number[]) => Promise<void>;
}

/** A sweep, as it bears on the whole tensor. */
export interface Step extends Omit<Sweep, "cores" | "isSharp"> {
  /** Made on demand, and still valid after the route has ended or failed. */
  cores: () => Core[];
  /** The exact error, where there is a quicker way to it than a pass over the whole tensor. */
  measure?: () => Promise<Errors>;
  /** Which tensor the sweep ran on, where a route has more than one. */
  stage?: "compressed" | "whole";
  /** Where a route changes them. */
  ranks?: number[];
}

/** Its last step is its result. */
export type Route = AsyncGenerator<Step, StopReason>;

export const asStep = ({ cores, isSharp: _isSharp, ...rest }: Sweep): Step => ({ ...rest, cores: () => cores });

/** Whether a sweep is the last, given the one before and how many there have been. */
export type IsSettled<S> = (sweep: S, before: S | undefined, done: number) => boolean;

/** Takes up to `count` sweeps, until one `isSettled`, and yields what `report` makes of each. */
export async function* settle<S, Reported>(
  source: AsyncIterable<S>,
  count: number,
  isSettled: IsSettled<S>,
  report: (sweep: S) => Reported,
): AsyncGenerator<Reported, { last: S; reason: StopReason }> {
  let [last, done] = [undefined as S, 0];
  for await (const sweep of count > 0 ? source : []) {
    yield report(sweep);
    if (isSettled(sweep, last, ++done)) return { last: sweep, reason: "tolerance" };
    last = sweep;
    if (done >= count) break;
  }
  return { last, reason: "iterations" };
}

/** What a generator returns, for a caller with no use for its steps. */
export async function outcomeOf<T>(steps: AsyncGenerator<unknown, T>): Promise<T> {
  for (;;) {
    const next = await steps.next();
    if (next.done) return next.value;
  }
}

type Progress = Pick<Sweep, "relativeError" | "value" | "gain">;

/** What the sweeps lower: the error, with any penalty. */
export const valueIn = ({ relativeError, value }: Progress): number => value ?? relativeError;

/** Whether a sweep has lowered what it minimises by less than `tol`. That stood at `first` before the first. */
export function gainsUnder(tol = -Infinity, first = Infinity): (sweep: Progress, before?: Progress) => boolean {
  return (sweep, before) => (sweep.gain ?? (before ? valueIn(before) : first) - valueIn(sweep)) < tol;
}

/** The paper's route. A random start's error says nothing, so only an informed one is held against the first sweep. */
export async function* plainRoute(
  objective: Objective,
  start: Core[],
  settings: RouteSettings,
  isInformed: boolean,
): Route {
  const { iterations, tol, relax = 1 } = settings;
  const isJudged = isInformed && tol !== undefined;
  const first = isJudged ? valueOf(objective, await exactError(objective, start), () => start) : Infinity;
  const sweeps = sweepsInPrecision(relaxed(objective, relax, !isInformed), start, settings);
  return (yield* settle(sweeps, iterations, gainsUnder(tol, first), asStep)).reason;
}
