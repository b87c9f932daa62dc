// Runs a plan from start to finish: its starts, and the route that each takes.

import type { Core } from "../../base/ring";
import type { TraceEntry } from "../../base/trace";
import { scope } from "../../runtime/heap";
import { replan } from "../../runtime/runtime";
import { completer, withList } from "../completion/complete";
import type { Trial } from "../completion/ridge";
import { contrastOf, type Data, type Statistics } from "../contraction/statistics";
import { Purpose } from "../linalg/random";
import { sizeOf } from "../linalg/tensor";
import { isListed, type Objective } from "../objective/objective";
import { fastRoute } from "../reducers/fast";
import { describeFast, planFast, type FastReport } from "../reducers/fast-projections";
import { wholeLevel } from "../reducers/level";
import { gaussianCores } from "../ring/random-cores";
import { maxErrorRoute } from "../search/max-error";
import { maxParametersRoute } from "../search/max-parameters";
import { SOLVERS } from "../solvers/solvers";
import { inScale, isDegenerate, nudged } from "../starts/nudge";
import { STARTS } from "../starts/starts";
import { follow, unlessAborted, type Attempt, type OnSweep, type Signals } from "../sweeps/attempt";
import { plainRoute, type Route } from "../sweeps/route";
import { footprintOf, passesOf, type Plan } from "./plan";

/** What a fit is given beside its plan. */
export interface Context extends Signals {
  statistics: Statistics;
  /** The user's start, at the scale of the data as it is read. */
  ring?: Core[];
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

/** What the plan is to minimise on some data. It lasts as long as the current scope. */
export async function objectiveOf(plan: Plan, data: Data, { known, squaredNorm }: Statistics): Promise<Objective> {
  const whole: Objective = { x: data.x, squaredNorm, precision: passesOf(plan) === "float32" ? "float32" : "float64" };
  return known < sizeOf(data.x) || plan.ridge ? withList({ ...whole, ...data }, plan.dimensions.ranks, known) : whole;
}

/** Starts that chose their own ridges cannot be compared on the entries that they fitted. */
const scoreOf = ({ relativeError, ridge, heldOutError }: Attempt): number =>
  ridge ? (heldOutError ?? Infinity) : relativeError;

/** The start that the user asked for, if it is not a random one, and free of what would hold the sweeps back. */
async function informedStart(
  objective: Objective,
  plan: Plan,
  { ring, signal }: Context,
  restart: number,
): Promise<Core[] | undefined> {
  const { init, dimensions, iterations, seed } = plan;
  const { find: usual, varies, maySaddle } = STARTS[init];
  if (restart > 0 && !varies) return undefined;
  const find = (init === "spectral" && iterations > 0 && SOLVERS[plan.method].spectralStart) || usual;
  const given = find ? await unlessAborted(signal, () => find(objective, dimensions, seed, restart)) : ring;
  if (!given || iterations === 0) return given;
  const start = inScale(objective, given);
  if (!maySaddle && !isDegenerate(start)) return start;
  return (await unlessAborted(signal, () => nudged(objective, start, seed))) ?? start;
}

export async function fit(objective: Objective, plan: Plan, context: Context): Promise<Fit> {
  using _ = scope();
  const { dimensions, seed, maxError, maxParameters } = plan;
  const { signal, keepFree } = context;
  const solver = SOLVERS[plan.method];
  const settings = {
    ...plan,
    ...context,
    solver,
    ridge: plan.ridge ?? "auto",
    contrast: contrastOf(context.statistics),
    isMixed: passesOf(plan) === "mixed" && !objective.known,
    reserve: (ranks: number[]) => replan(footprintOf(plan, ranks)),
  };
  let informed = await informedStart(objective, plan, context, 0);
  const fastPlan =
    plan.fast && plan.iterations > 0
      ? await unlessAborted(signal, () => planFast(objective, dimensions.ranks, seed, keepFree))
      : undefined;
  const routeFrom = (start: Core[]): Route => {
    if (maxError !== undefined) return maxErrorRoute(wholeLevel(objective, settings), start, maxError);
    if (maxParameters !== undefined) return maxParametersRoute(wholeLevel(objective, settings), start, maxParameters);
    if (fastPlan) return fastRoute(fastPlan, start, settings);
    return (solver.route ?? plainRoute)(objective, start, settings, informed !== undefined);
  };
  const attemptFrom = isListed(objective)
    ? await completer(objective, dimensions.ranks, informed !== undefined, settings)
    : (start: Core[], onSweep: OnSweep<Attempt>) => follow(objective, start, routeFrom(start), settings, onSweep);

  let done: Fit | undefined;
  const including = (attempt: Attempt): Fit => {
    const { stopReason, relativeError, heldOutError } = attempt;
    const best = done && !(scoreOf(attempt) < scoreOf(done)) ? done : attempt;
    return {
      ...best,
      stopReason: stopReason === "interrupted" ? "interrupted" : best.stopReason,
      restarts: [...(done?.restarts ?? []), { relativeError, ...(heldOutError !== undefined && { heldOutError }) }],
      fast: fastPlan && describeFast(fastPlan),
    };
  };
  for (let restart = 0; restart < plan.restarts && done?.stopReason !== "interrupted"; restart++) {
    if (restart > 0) informed = await informedStart(objective, plan, context, restart);
    const start = informed ?? gaussianCores(dimensions, seed, Purpose.Start, restart);
    done = including(
      await attemptFrom(start, (entry, soFar) => context.onSweep(entry, restart, () => including(soFar()))),
    );
  }
  return done!;
}
