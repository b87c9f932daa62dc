// Reduce, fit, lift and polish: how every route gets its fit from a cheaper stand-in for the objective.

import type { Core } from "../../base/ring";
import { modeSizes } from "../contraction/statistics";
import type { Objective } from "../objective/objective";
import { asStep, type RouteSettings, type Step } from "../sweeps/route";
import type { Sweep } from "../sweeps/sweeps";

/** A cheaper stand-in for an objective. */
export interface Reduction {
  readonly small: Objective;
  /** The squared norm that it leaves out, which adds to every squared error. */
  readonly lost: number;
  reduce(cores: readonly Core[]): Core[];
  /** What a step on `small` means for the objective. */
  lift(step: Step): Step;
}

/** An objective, which may be reduced from the user's once or more. */
export interface Level {
  objective: Objective;
  settings: RouteSettings;
  /** The user's, at which parameters are counted. */
  shape: readonly number[];
  /** What the reductions have left out in all. */
  lost: number;
  /** What a step here means for the user's objective. */
  outward(step: Step): Step;
}

/** Steps for the user, and the fit that they come to at a level. */
export type Run = AsyncGenerator<Step, Sweep>;

export function wholeLevel(objective: Objective, settings: RouteSettings): Level {
  return {
    objective,
    settings,
    shape: modeSizes(objective.x),
    lost: 0,
    outward: (step) => ({ stage: "whole", ...step }),
  };
}

/** The relative error at a level that is a squared error of the user's objective. */
export const errorFor = ({ objective, lost }: Level, squared: number): number =>
  Math.sqrt((squared - lost) / objective.squaredNorm);

export interface Stages {
  /** Runs on the reduction, with `settings` in place of the level's own. Without a reduction, it is all that runs. */
  fit: (level: Level, starts: Core[][]) => Run;
  settings?: Partial<RouteSettings>;
  /** Goes on from the lifted fit. */
  polish: (level: Level, lifted: Sweep) => Run;
}

export async function* reduceFitLift(
  level: Level,
  reduction: Reduction | undefined,
  starts: Core[][],
  stages: Stages,
): Run {
  if (!reduction) return yield* stages.fit(level, starts);
  const reduced: Level = {
    objective: { penalties: level.objective.penalties, ...reduction.small },
    settings: { ...level.settings, ...stages.settings },
    shape: level.shape,
    lost: level.lost + reduction.lost,
    outward: (step) => level.outward(reduction.lift(step)),
  };
  const found = yield* stages.fit(
    reduced,
    starts.map((cores) => reduction.reduce(cores)),
  );
  const { method, precision, relativeError, value, cores } = reduction.lift(asStep(found));
  return yield* stages.polish(level, { method, precision, relativeError, value, exact: false, cores: cores() });
}
