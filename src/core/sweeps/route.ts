import type { Core } from "../../base/ring";
import { sweepsInPrecision, type PrecisionSettings } from "./precision";
import { exactError, valueOf, type Objective } from "../objective/objective";
import { relaxed, type Sweep } from "./sweeps";

export type StopReason = "iterations" | "tolerance" | "interrupted";

export interface RouteSettings extends PrecisionSettings {
  iterations: number;
  seed: number;
}

/** A sweep, as it bears on the whole tensor. */
export interface Step extends Omit<Sweep, "cores" | "isSharp"> {
  /** Made on demand, and still valid after the route has ended or failed. */
  cores: () => Core[];
  /** The exact error, where there is a quicker way to it than a pass over the whole tensor. */
  measure?: () => Promise<number>;
  /** Which tensor the sweep ran on, where a route has more than one. */
  stage?: "compressed" | "whole";
  /** Where a route changes them. */
  ranks?: number[];
}

/** A way from a start to a fit. Its last step is its result. */
export type Route = AsyncGenerator<Step, StopReason>;

export const asStep = ({ method, precision, relativeError, exact, value, gain, cores }: Sweep): Step => ({
  method,
  precision,
  relativeError,
  exact,
  value,
  gain,
  cores: () => cores,
});

/** Up to `count` of the sweeps, ending early after one that lowers what they minimise by less than `tol`. */
export async function* limited<S extends Pick<Sweep, "relativeError" | "value" | "gain">>(
  source: AsyncIterable<S>,
  count: number,
  tol: number | undefined,
  before = Infinity,
): AsyncGenerator<S, StopReason> {
  if (count === 0) return "iterations";
  let done = 0;
  for await (const sweep of source) {
    yield sweep;
    const { relativeError, value = relativeError, gain = before - value } = sweep;
    if (tol !== undefined && gain < tol) return "tolerance";
    if (++done === count) break;
    before = value;
  }
  return "iterations";
}

export async function* mapSweeps<S>(source: AsyncIterable<Sweep>, change: (sweep: Sweep) => S): AsyncGenerator<S> {
  for await (const sweep of source) yield change(sweep);
}

/** The paper's route. A random start's error says nothing, so only an informed one is held against the first sweep. */
export async function* plainRoute(
  objective: Objective,
  start: Core[],
  settings: RouteSettings,
  isInformed: boolean,
): Route {
  const { iterations, tol, relax = 1 } = settings;
  const before =
    isInformed && tol !== undefined ? valueOf(objective, await exactError(objective, start), () => start) : Infinity;
  const sweeps = sweepsInPrecision(relaxed(objective, relax, !isInformed), start, settings);
  return yield* limited(mapSweeps(sweeps, asStep), iterations, tol, before);
}
