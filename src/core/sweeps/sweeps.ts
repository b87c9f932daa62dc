// Whole sweeps, as endless sequences from which a caller takes as many as it wants.

import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import type { MethodName, TraceEntry } from "../../base/trace";
import { scope } from "../../runtime/heap";
import type { Updates } from "../contraction/tree";
import { fromValues, sizeOf } from "../linalg/tensor";
import { addScaled, scaleBy, squaredNorm } from "../linalg/vector";
import { exactError, isPenalised, relativeTo, valueOf, type Objective } from "../objective/objective";
import { damping, weightOf } from "../objective/penalty";
import { Relaxation, type Relax } from "../objective/relaxation";
import { balanced } from "../ring/balance";
import { coreFromHeap, fromHeap, toHeap } from "../ring/chain";
import { mapNormalMatrices } from "../ring/gram";
import { balancing, filling } from "./adapters";
import { ErrorTracker, type SweepError, type TraceSettings } from "./error-tracker";
import type { Method } from "./update";

/** How cores are updated. */
export interface Updater {
  /** What the trace calls a ring that it has not touched. */
  name: MethodName;
  method: Method;
  /** Its way on a list of known entries, if it has one. */
  onKnown?: Method;
}

export interface SweepSettings extends TraceSettings {
  solver: Updater;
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

/** The objective for one run of over-relaxed sweeps. */
export const relaxed = (objective: Objective, relax: Relax, startsPlain: boolean): Objective =>
  relax === 1 ? objective : { ...objective, relaxation: new Relaxation(relax, startsPlain) };

/** Whether the solver runs on the list of known entries itself. */
export const takesList = ({ precision }: Pick<Objective, "precision">, { onKnown }: Updater): boolean =>
  onKnown !== undefined && precision === "float64";

function methodFor(objective: Objective, solver: Updater): Method {
  if (objective.known) return takesList(objective, solver) ? solver.onKnown! : filling(solver.method);
  return isPenalised(objective) ? balancing(solver.method) : solver.method;
}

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
  const method = methodFor(objective, settings.solver);
  const tracker = new ErrorTracker(objective, settings);
  const precision = objective.precision === "float32" ? "f32" : "f64";
  let done = 0;
  for await (const update of (settings.wrap?.(method) ?? method)(objective, ring, updates)) {
    tracker.follow(update);
    if (++done % ring.length !== 0 && done < updates.count) continue;
    const cores = fromHeap(ring);
    const errors = await tracker.errorAfter(update, cores);
    const value = valueOf(objective, errors.relativeError, () => cores);
    objective.relaxation?.follow(value);
    yield { method: update.method, precision, cores, ...errors, value: isPenalised(objective) ? value : undefined };
  }
}

/** What a damped sweep has gained. The weights change from sweep to sweep, so both its ends are judged by its own. */
function dampedGain(damped: Objective, ...ends: Pick<Sweep, "cores" | "relativeError">[]): number {
  using _ = scope();
  const share = damped.known ? damped.known.entries.count / sizeOf(damped.x) : 1;
  const weights = mapNormalMatrices(toHeap(ends[1].cores), (s) => weightOf(damped.penalties!.slice(-1), s, share));
  const [before, after] = ends.map(({ cores, relativeError }) => {
    const added = sum(toHeap(cores).map((core, n) => weights[n] * squaredNorm(core)));
    return Math.hypot(
      valueOf(damped, relativeError, () => cores),
      relativeTo(damped, added),
    );
  });
  return Math.abs(before - after);
}

/** Sweeps from balanced cores, with a damping that follows the last error, and so fades as the fit improves. */
async function* dampedSweeps(
  objective: Objective,
  start: readonly Core[],
  settings: SweepSettings,
  { first, count }: Updates,
): AsyncGenerator<Sweep, void> {
  let last = { cores: [...start], relativeError: await exactError(objective, start) };
  for (let left = count; left > 0; left -= start.length) {
    const lastError = Math.min(last.relativeError, 1);
    const damped = { ...objective, lastError, penalties: [...(objective.penalties ?? []), damping(lastError)] };
    const updates = { first, count: Math.min(left, start.length) };
    const sweep = await oneSweep(damped, balanced(last.cores), { ...settings, damp: false }, updates);
    if (!sweep) return;
    yield { ...sweep, gain: dampedGain(damped, last, sweep) };
    last = sweep;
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
  // Balancing turns the cores at every sweep, so that their difference is no direction.
  if (relax === 1 && !isPenalised(objective)) return extrapolatedSweeps(objective, start, settings);
  return sweeps(relaxed(objective, relax, true), start, settings);
}
