// Runs a fit from start to finish: its starts, and the route that each takes.

import type { Core, Dimensions } from "../../base/ring";
import type { TraceEntry } from "../../base/trace";
import { Purpose } from "../linalg/random";
import { gaussianCores } from "../ring/random-cores";
import { scope } from "../../runtime/heap";
import { follow, unlessAborted, type Attempt, type OnSweep } from "../sweeps/attempt";
import { completer, type CompletionSettings } from "../completion/complete";
import type { Incomplete, Objective } from "../objective/objective";
import { fastRoute } from "../reducers/fast";
import { describeFast, planFast, type FastReport } from "../reducers/fast-projections";
import { maxErrorRoute } from "../search/max-error";
import { maxParametersRoute } from "../search/max-parameters";
import type { SearchSettings } from "../search/rank-search";
import { plainRoute, type Route } from "../sweeps/route";
import { sampledRoute } from "../solvers/sampled";
import { inScale, isDegenerate, nudged } from "../starts/nudge";
import { spectralStart } from "../starts/spectral";
import { spectralOnGrid } from "../starts/spectral-grid";
import { trSvd } from "../starts/tr-svd";

export interface FitSettings extends SearchSettings, CompletionSettings {
  dimensions: Dimensions;
  init: "gaussian" | "svd" | "spectral" | Core[];
  restarts: number;
  fast: boolean;
  keepFree: number;
  maxError?: number;
  maxParameters?: number;
  /** Whether updates solve on sampled fibres, in place of `method`, and on how many unless it is the default. */
  isSampled?: boolean;
  samples?: number;
  /** `soFar` makes what an abort there would leave, without measuring its error. */
  onSweep(entry: TraceEntry, restart: number, soFar: () => Fit): void;
}

export interface Fit extends Attempt {
  /** What each start came to. */
  restarts: Pick<Attempt, "relativeError" | "heldOutError">[];
  fast?: FastReport;
}

/** Starts that chose their own ridges cannot be compared on the entries that they fitted. */
const scoreOf = ({ relativeError, ridge, heldOutError }: Attempt): number =>
  ridge ? (heldOutError ?? Infinity) : relativeError;

/** The start that the user asked for, if it is not a random one, and free of what would hold the sweeps back. */
async function informedStart(
  objective: Objective,
  settings: FitSettings,
  restart: number,
): Promise<Core[] | undefined> {
  const { init, dimensions, iterations, seed, signal } = settings;
  // Only the spectral start has a second one to offer.
  if (init === "gaussian" || (restart > 0 && init !== "spectral")) return undefined;
  const spectral = settings.isSampled && iterations > 0 ? spectralOnGrid : spectralStart;
  const compute = (): Promise<Core[]> =>
    init === "svd" ? trSvd(objective, dimensions, seed) : spectral(objective, dimensions, seed, restart);
  const given = Array.isArray(init) ? init : await unlessAborted(signal, compute);
  if (!given || iterations === 0) return given;
  const start = inScale(objective, given);
  // TR-SVD can end on a saddle, whose design matrices need not be singular.
  if (init !== "svd" && !isDegenerate(start)) return start;
  return (await unlessAborted(signal, () => nudged(objective, start, seed))) ?? start;
}

export async function fit(objective: Objective, settings: FitSettings): Promise<Fit> {
  using _ = scope();
  const { dimensions, seed, maxError, maxParameters, signal } = settings;
  let informed = await informedStart(objective, settings, 0);
  const fastPlan =
    settings.fast && settings.iterations > 0
      ? await unlessAborted(signal, () => planFast(objective, dimensions.ranks, seed, settings.keepFree))
      : undefined;
  const routeFrom = (start: Core[]): Route => {
    if (maxError !== undefined) return maxErrorRoute(objective, start, maxError, settings);
    if (maxParameters !== undefined) return maxParametersRoute(objective, start, maxParameters, settings);
    if (settings.isSampled) return sampledRoute(objective, start, settings, settings.samples);
    return fastPlan
      ? fastRoute(fastPlan, start, settings)
      : plainRoute(objective, start, settings, informed !== undefined);
  };
  const attemptFrom = objective.completion
    ? await completer(objective as Incomplete, dimensions.ranks, informed !== undefined, settings)
    : (start: Core[], onSweep: OnSweep<Attempt>) => follow(objective, start, routeFrom(start), settings, onSweep);

  let done: Fit | undefined;
  const including = (attempt: Attempt): Fit => {
    const { stopReason, relativeError, heldOutError } = attempt;
    const best = done && !(scoreOf(attempt) < scoreOf(done)) ? done : attempt;
    return {
      ...best,
      stopReason: stopReason === "interrupted" ? "interrupted" : best.stopReason,
      restarts: [...(done?.restarts ?? []), { relativeError, ...(heldOutError !== undefined && { heldOutError }) }],
      fast: fastPlan ? describeFast(fastPlan) : undefined,
    };
  };
  for (let restart = 0; restart < settings.restarts && done?.stopReason !== "interrupted"; restart++) {
    if (restart > 0) informed = await informedStart(objective, settings, restart);
    const start = informed ?? gaussianCores(dimensions, seed, Purpose.Start, restart);
    const attempt = await attemptFrom(start, (entry, soFar) =>
      settings.onSweep(entry, restart, () => including(soFar())),
    );
    done = including(attempt);
  }
  return done!;
}
