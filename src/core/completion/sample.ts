// `--fast` with holes. There is nothing to project, so the sweeps run on a sample of the known entries, and then on all.

import { sum } from "../../base/numbers";
import { coreSizes, type Core, type Dimensions } from "../../base/ring";
import { tuning } from "../../runtime/tuning";
import type { Listed } from "../objective/objective";
import { ridge } from "../objective/penalty";
import type { FastReport } from "../reducers/fast-projections";
import { reduceFitLift, wholeLevel, type Level, type Reduction, type Run } from "../reducers/level";
import { dimensionsOf } from "../ring/chain";
import { listEntries, planListTiling } from "../ring/entry-list";
import { SOLVERS } from "../solvers/solvers";
import { asStep, gainsUnder, settle, type Route, type RouteSettings, type StopReason } from "../sweeps/route";
import { relaxed, sweeps } from "../sweeps/sweeps";

/** Entries for each parameter. A fit to so many is within about half a percent of the fit to all. */
const PER_PARAMETER = 100;
/** The sweeps on all entries end once one lowers the error by less than this share. */
const SETTLED = 1e-3;

/** The share of the known entries to sample, if that halves them. */
function sampledShare({ known }: Listed, { shape, ranks }: Dimensions): number | undefined {
  const share = Math.max(PER_PARAMETER * sum(coreSizes(shape, ranks)), tuning.slabEntries) / known.entries.count;
  return share <= 1 / 2 ? share : undefined;
}

export const describeSample = (objective: Listed, dimensions: Dimensions): FastReport =>
  sampledShare(objective, dimensions)
    ? { route: "compressed" }
    : { route: "whole", reason: "the known entries are too few to sample at these ranks" };

async function sampleOf(objective: Listed, dimensions: Dimensions, seed: number): Promise<Reduction | undefined> {
  const share = sampledShare(objective, dimensions);
  if (!share) return undefined;
  const tiling = planListTiling(objective.x, dimensions.ranks, share * objective.known.entries.count);
  const entries = await listEntries(objective, tiling, { draws: [1 - share, 1], seed });
  const small: Listed = {
    ...objective,
    precision: "float64",
    squaredNorm: entries.squaredNorm,
    known: { ...objective.known, entries },
    penalties: objective.penalties?.map((penalty) => ridge(share * penalty.weight(0, 1, 1))),
  };
  return {
    small,
    lost: 0,
    reduce: (cores) => [...cores],
    lift: (step) => ({ ...step, exact: false, largest: undefined, stage: "compressed" }),
  };
}

export async function* sampleRoute(objective: Listed, start: Core[], settings: RouteSettings): Route {
  const { iterations, tol, seed, relax = 1 } = settings;
  let reason!: StopReason;
  async function* sweepUntil(level: Level, cores: Core[], enough = -Infinity): Run {
    const source = sweeps(relaxed(level.objective, relax, true), cores, level.settings);
    const isSettled = gainsUnder(Math.max(enough, tol ?? enough));
    const ending = yield* settle(source, iterations, isSettled, (sweep) => level.outward(asStep(sweep)));
    reason = tol === undefined ? "iterations" : ending.reason;
    return ending.last;
  }
  yield* reduceFitLift(wholeLevel(objective, settings), await sampleOf(objective, dimensionsOf(start), seed), [start], {
    fit: (level, [cores]) => sweepUntil(level, cores),
    settings: { solver: SOLVERS.ne },
    polish: (level, { cores, relativeError }) => sweepUntil(level, cores, SETTLED * relativeError),
  });
  return reason;
}
