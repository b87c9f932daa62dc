// Runs a plan from start to finish: its starts, and the route that each takes.

import { parametersOf, ranksOf, type Core } from "../../base/ring";
import type { TraceEntry } from "../../base/trace";
import { scope } from "../../runtime/heap";
import { replan } from "../../runtime/runtime";
import { completer, withList } from "../completion/complete";
import { nearConstant, withRidge, type Trial } from "../completion/ridge";
import { describeSample, sampleRoute } from "../completion/sample";
import { contrastOf, type Data, type Statistics } from "../contraction/statistics";
import { Purpose } from "../linalg/random";
import { sizeOf } from "../linalg/tensor";
import { isListed, isPenalised, type Objective } from "../objective/objective";
import { fastRoute } from "../reducers/fast";
import { describeFast, planFast, type FastReport } from "../reducers/fast-projections";
import { wholeLevel } from "../reducers/level";
import { gaussianCores } from "../ring/random-cores";
import { maxErrorRoute, OutOfReach } from "../search/max-error";
import { maxParametersRoute } from "../search/max-parameters";
import { SOLVERS } from "../solvers/solvers";
import { follow, unlessAborted, type Attempt, type OnSweep, type Signals } from "../sweeps/attempt";
import { plainRoute, type Route, type RouteSettings } from "../sweeps/route";
import { footprintOf, listsForRidge, passesOf, plannedRanks, type Plan } from "./plan";
import { isSearch } from "../completion/ranks";
import { informedStart, type StartContext } from "./start";

/** What a fit is given beside its plan. */
export interface Context extends StartContext, Signals {
  statistics: Statistics;
  /** The bytes that the tensor must leave free, if a route reads it into memory. */
  keepFree: number;
  /** `soFar` makes what an abort there would leave, without measuring its error. */
  onSweep(entry: TraceEntry, restart: number, soFar: () => Fit): void;
  onTrial(this: void, trial: Trial): void;
}

export interface Fit extends Attempt {
  /** What each start came to. */
  restarts: Pick<Attempt, "relativeError" | "heldOutError">[];
  fast?: FastReport;
}

const precisionOf = (plan: Plan): Objective["precision"] => (passesOf(plan) === "float32" ? "float32" : "float64");

/** What the plan is to minimise on some data. It lasts as long as the current scope. */
export async function objectiveOf(plan: Plan, data: Data, { known, squaredNorm }: Statistics): Promise<Objective> {
  if (known < sizeOf(data.x) || listsForRidge(plan))
    return withList({ ...data, squaredNorm, precision: "float64" }, plannedRanks(plan), known);
  const whole = { x: data.x, squaredNorm, precision: precisionOf(plan) };
  return typeof plan.ridge === "number" ? withRidge(whole, plan.ridge) : whole;
}

/** The lowest wins. Starts that chose their own ridges cannot be compared on the entries that they fitted. */
function scoreOf(plan: Plan, { cores, relativeError, ridge, heldOutError, stopReason }: Attempt): number {
  const error = ridge || (isSearch(plan) && ridge === 0) ? (heldOutError ?? Infinity) : relativeError;
  if (plan.maxError === undefined) return error;
  return stopReason === "tolerance" ? parametersOf(cores) + error : Infinity;
}

/** The sweeps at the ranks that a search on entries held out has chosen. */
async function* atChosenRanks(route: Route, ranks: number[], { maxError }: Plan): Route {
  for (let next = await route.next(); ; next = await route.next()) {
    if (next.done) return maxError === undefined ? next.value : "tolerance";
    yield { ...next.value, ranks };
  }
}

interface Way {
  routeFrom: (objective: Objective, start: Core[], settings: RouteSettings, isInformed: boolean) => Route;
  fast?: FastReport;
}

/** The route that the plan takes. What all its starts share is prepared here, for the current scope. */
async function wayOf(objective: Objective, plan: Plan, { signal, keepFree, statistics }: Context): Promise<Way> {
  const { dimensions, seed, maxError, maxParameters } = plan;
  const plain = SOLVERS[plan.method].route ?? plainRoute;
  if (isSearch(plan) && objective.known)
    return {
      routeFrom: (last, start, settings) => atChosenRanks(plain(last, start, settings, true), ranksOf(start), plan),
    };
  if (maxError !== undefined)
    return { routeFrom: (whole, start, settings) => maxErrorRoute(wholeLevel(whole, settings), start, maxError) };
  if (maxParameters !== undefined)
    return {
      routeFrom: (whole, start, settings) => maxParametersRoute(wholeLevel(whole, settings), start, maxParameters),
    };
  if (!plan.fast || plan.iterations === 0) return { routeFrom: plain };

  if (isListed(objective) && statistics.known < sizeOf(objective.x)) {
    const routeFrom: Way["routeFrom"] = (last, start, settings) =>
      sampleRoute({ ...objective, ...last }, start, settings);
    return { routeFrom, fast: describeSample(objective, dimensions) };
  }
  const whole = { x: objective.x, squaredNorm: objective.squaredNorm, precision: precisionOf(plan) };
  const prepared = await unlessAborted(signal, () => planFast(whole, dimensions.ranks, seed, keepFree));
  if (!prepared) return { routeFrom: plain };
  return {
    routeFrom: ({ penalties }, start, settings) =>
      fastRoute({ ...prepared, objective: { ...prepared.objective, penalties } }, start, settings),
    fast: describeFast(prepared),
  };
}

export async function fit(objective: Objective, plan: Plan, context: Context): Promise<Fit> {
  using _ = scope();
  const settings = {
    ...plan,
    ...context,
    solver: SOLVERS[plan.method],
    ridge: plan.ridge ?? "auto",
    relax: plan.relax ?? (plan.fast ? "auto" : undefined),
    contrast: contrastOf(context.statistics),
    passes: precisionOf(plan),
    isMixed: passesOf(plan) === "mixed" && !objective.known,
    reserve: (ranks: number[]) => replan(footprintOf(plan, ranks)),
  };
  let informed = await informedStart(objective, plan, context, 0);
  const way = await wayOf(objective, plan, context);
  const routeFrom = (last: Objective, start: Core[], own: RouteSettings): Route =>
    way.routeFrom(last, start, own, informed !== undefined);
  const complete =
    isListed(objective) &&
    (await completer(objective, plannedRanks(plan), informed !== undefined, settings, routeFrom));

  function attempt(restart: number, onSweep: OnSweep<Attempt>): Promise<Attempt> {
    const drawn = informed ?? gaussianCores(plan.dimensions, plan.seed, Purpose.Start, restart);
    if (complete) return complete(drawn, onSweep);
    // A penalty would pull Gaussian cores of another size than the data's to zero.
    const start = informed || !isPenalised(objective) ? drawn : nearConstant(objective, drawn);
    const seed = plan.seed + (isSearch(plan) ? restart : 0);
    return follow(objective, start, routeFrom(objective, start, { ...settings, seed }), settings, onSweep);
  }

  let done: Fit | undefined;
  const including = (latest: Attempt): Fit => {
    const { stopReason, relativeError, heldOutError } = latest;
    const best = done && !(scoreOf(plan, latest) < scoreOf(plan, done)) ? done : latest;
    return {
      ...best,
      stopReason: stopReason === "interrupted" ? "interrupted" : best.stopReason,
      restarts: [...(done?.restarts ?? []), { relativeError, ...(heldOutError !== undefined && { heldOutError }) }],
      fast: way.fast,
    };
  };
  for (let restart = 0; restart < plan.restarts && done?.stopReason !== "interrupted"; restart++) {
    if (restart > 0) informed = await informedStart(objective, plan, context, restart);
    try {
      done = including(
        await attempt(restart, (entry, soFar) => context.onSweep(entry, restart, () => including(soFar()))),
      );
    } catch (error) {
      if (!(error instanceof OutOfReach) || (!done && restart === plan.restarts - 1)) throw error;
    }
  }
  return done!;
}
