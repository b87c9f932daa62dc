// Whole sweeps, as endless sequences from which a caller takes as many as it wants.

import type { Core } from "../../base/ring";
import type { TraceEntry } from "../../base/trace";
import type { Updates } from "../contraction/tree";
import { fromValues } from "../linalg/tensor";
import { addScaled, scaleBy } from "../linalg/vector";
import { balanced } from "../ring/balance";
import { coreFromHeap, fromHeap, toHeap } from "../ring/chain";
import { scope } from "../../runtime/heap";
import { ErrorTracker, type SweepError, type TraceSettings } from "./error-tracker";
import { als } from "../solvers/als";
import { auto } from "../solvers/auto";
import { incomplete } from "../solvers/incomplete";
import type { Method } from "./update";
import { ne } from "../solvers/ne";
import { dampingPenalty } from "../objective/penalty";
import { qr } from "../solvers/qr";
import { qrne } from "../solvers/qrne";
import { exactError, valueOf, type Objective } from "../objective/objective";
import { Relaxation, type Relax } from "../objective/relaxation";

const METHODS = { auto, als, ne, qr, qrne } satisfies Record<string, Method>;

export interface SweepSettings extends TraceSettings {
  method: keyof typeof METHODS;
  damp?: boolean;
  relax?: Relax;
  /** Changes how the method runs. If that ends early, so do the sweeps, without the one that it was in. */
  wrap?: (method: Method) => Method;
}

export interface Sweep extends SweepError, Pick<TraceEntry, "method" | "precision"> {
  cores: Core[];
  /** What the sweeps lower, if that is not the error alone. */
  value?: number;
}

/** The problem for one run of over-relaxed sweeps. */
export const relaxed = (objective: Objective, relax: Relax, startsPlain: boolean): Objective =>
  relax === 1 ? objective : { ...objective, relaxation: new Relaxation(relax, startsPlain) };

/** The paper's iteration. Given fewer `updates`, it yields after every N of them and after the last. */
export async function* sweeps(
  objective: Objective,
  start: readonly Core[],
  settings: SweepSettings,
  updates: Updates = { first: 0, count: Infinity },
): AsyncGenerator<Sweep> {
  if (settings.damp) return yield* dampedSweeps(objective, start, settings, updates);
  using _ = scope();
  const ring = toHeap(start);
  const method: Method = objective.missing ? incomplete : METHODS[settings.method];
  const tracker = new ErrorTracker(objective, settings);
  let done = 0;
  for await (const update of (settings.wrap?.(method) ?? method)(objective, ring, updates)) {
    tracker.follow(update);
    if (++done % ring.length !== 0 && done < updates.count) continue;
    const cores = fromHeap(ring);
    const error = await tracker.errorAfter(update, cores);
    const value = valueOf(objective, error.relativeError, () => cores);
    objective.relaxation?.follow(value);
    const precision = objective.precision === "float32" ? "f32" : "f64";
    yield { method: update.method, precision, cores, ...error, ...(objective.completion?.weight && { value }) };
  }
}

/**
 * Sweeps that also penalise each core's size, from balanced cores, so that the ring's terms do not cancel. The penalty
 * follows the last error, and so fades as the fit improves.
 */
async function* dampedSweeps(
  objective: Objective,
  cores: readonly Core[],
  settings: SweepSettings,
  { first, count }: Updates,
): AsyncGenerator<Sweep, void> {
  let error = await exactError(objective, cores);
  for (let left = count; left > 0; left -= cores.length) {
    const damped = { ...objective, damping: Math.min(error, 1) };
    const updates = { first, count: Math.min(left, cores.length) };
    const sweep = await oneSweep(damped, balanced(cores), { ...settings, damp: false }, updates);
    if (!sweep) return;
    // The penalty's weights change from sweep to sweep, so both ends of a sweep are judged by its own.
    const penalty = dampingPenalty(damped, sweep.cores);
    const withPenalty = (ring: readonly Core[], relativeError: number): number =>
      Math.hypot(
        valueOf(objective, relativeError, () => ring),
        penalty(ring),
      );
    yield { ...sweep, gain: Math.abs(withPenalty(cores, error) - withPenalty(sweep.cores, sweep.relativeError)) };
    ({ cores, relativeError: error } = sweep);
  }
}

/** A sweep on its own, in which no pass prepares for a next one. */
export async function oneSweep(
  objective: Objective,
  start: readonly Core[],
  settings: SweepSettings,
  updates: Updates = { first: 0, count: start.length },
): Promise<Sweep> {
  let only: Sweep | undefined;
  for await (only of sweeps(objective, start, settings, updates));
  return only!;
}

/** G + β·(G − previous G), core by core. */
function extrapolate(cores: readonly Core[], previous: readonly Core[], beta: number): Core[] {
  return cores.map(({ shape, data }, n) => {
    using _ = scope();
    const core = fromValues(shape, data);
    scaleBy(core, 1 + beta);
    addScaled(core, -beta, fromValues(shape, previous[n].data));
    return coreFromHeap(core);
  });
}

/**
 * Sweeps that each start further along the last step. The stride grows while the error falls; a sweep that does not
 * lower it is redone from where the last one ended, and the stride shrinks.
 */
async function* extrapolatedSweeps(
  objective: Objective,
  start: readonly Core[],
  settings: SweepSettings,
): AsyncGenerator<Sweep> {
  let previous = await oneSweep(objective, start, settings);
  yield previous;
  let current = await oneSweep(objective, previous.cores, settings);
  for (let beta = 0.5; ;) {
    yield current;
    let next = await oneSweep(objective, extrapolate(current.cores, previous.cores, beta), settings);
    const helped = next.relativeError < current.relativeError;
    if (!helped) next = await oneSweep(objective, current.cores, settings);
    beta = helped ? Math.min(beta * 1.1, 1) : beta / 1.5;
    [previous, current] = [current, next];
  }
}

/** Sweeps that gain faster than the paper's: over-relaxed ones if the settings ask for them, and else extrapolated ones. */
export function quickSweeps(
  objective: Objective,
  start: readonly Core[],
  settings: SweepSettings,
): AsyncGenerator<Sweep> {
  const { relax = 1 } = settings;
  if (relax === 1) return extrapolatedSweeps(objective, start, settings);
  return sweeps(relaxed(objective, relax, true), start, settings);
}
