// `--fast`: many cheap sweeps on a compressed tensor, then few on each larger one.

import { clamp } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import { plannerFor } from "../contraction/schedule";
import { modeSizes } from "../contraction/statistics";
import { sizeOf } from "../linalg/tensor";
import type { Objective } from "../objective/objective";
import { dimensionsOf } from "../ring/chain";
import {
  asStep,
  gainsUnder,
  settle,
  valueIn,
  type Route,
  type RouteSettings,
  type Step,
  type StopReason,
} from "../sweeps/route";
import { oneSweep, quickSweeps, type Sweep } from "../sweeps/sweeps";
import { compressLeading, FLOAT32_SUFFICES, isLarge, type FastPlan, type Projections } from "./fast-projections";
import { reduceFitLift, wholeLevel, type Level, type Run } from "./level";
import type { Projection } from "./projection";

/** A tensor that shrinks more than this gets more sweeps than were asked for, up to twice as many. */
const CHEAP_SHRINKAGE = 100;
/** Over-relaxed sweeps pass the error of 20 or more plain ones within this share of them. */
const RELAXED_SHARE = 0.7;
/** A sweep after a compression that lowers the error by no more than this share is the last. */
const ALWAYS_NEGLIGIBLE = 2e-4;
/** One that lowers it by more than this share never is. */
const NEVER_NEGLIGIBLE = 0.02;
/** Blocks that lose more than this share of the squared error have shaped the fit, and are given up. */
const BLOCK_SHARE = 0.25;

/**
 * Quick sweeps in float32, until the error is so low that the objective's own precision is needed. The sweep that
 * shows this is redone, since its cores may hold more rounding than detail.
 */
async function* cheapSweeps({ objective, settings }: Level, start: Core[], error = 1): AsyncGenerator<Sweep> {
  const narrow: Objective = { ...objective, precision: "float32" };
  for await (const sweep of error > FLOAT32_SUFFICES ? quickSweeps(narrow, start, settings) : []) {
    if (!(sweep.relativeError > FLOAT32_SUFFICES)) break;
    yield sweep;
    start = sweep.cores;
  }
  yield* quickSweeps(objective, start, settings);
}

/**
 * Sweeps on what was compressed, from a fit to its small tensor. One or two passes often suffice, so the first two make
 * only the updates that a pass serves, from the most compressed mode on, and precisely enough to need no measurement.
 */
async function* finishingSweeps(level: Level, { small }: Projection, cores: Core[]): AsyncGenerator<Sweep> {
  const planner = plannerFor(dimensionsOf(cores), "mttsp");
  const shrinkages = modeSizes(small.x).map((size, mode) => size / cores[mode].shape[1]);
  let sweep!: Sweep;
  for (let pass = 0, first = shrinkages.indexOf(Math.min(...shrinkages)); pass < 2; pass++) {
    const count = planner.next(first).stage.served.length;
    yield (sweep = await oneSweep(level.objective, cores, level.settings, { first, count }));
    [cores, first] = [sweep.cores, (first + count) % cores.length];
  }
  yield* cheapSweeps(level, cores, sweep.relativeError);
}

const errorOf = (level: Level, sweep: Sweep): number => valueIn(level.outward(asStep(sweep)));

async function* compressedRoute(whole: Level, { blocks, leading }: Projections, start: Core[]): Route {
  const { iterations, tol, seed, relax } = whole.settings;
  const blockLoss = blocks ? blocks.lost / whole.objective.squaredNorm : 0;
  let reason: StopReason = "iterations";
  let isShapedByBlocks = false;
  // Quick sweeps do in about half the sweeps what the plain run does in all. What is gained after that is a lead,
  // and a larger tensor needs sweeps only while they can gain so much that compression may have cost the lead.
  let lead = 0;
  const negligible = (error: number): number => clamp(lead / 2, ALWAYS_NEGLIGIBLE * error, NEVER_NEGLIGIBLE * error);

  async function* fitSmallest(level: Level, [cores]: Core[][]): Run {
    const share = relax === "auto" && iterations >= 20 ? RELAXED_SHARE : 1;
    const cheapness = sizeOf(whole.objective.x) / sizeOf(level.objective.x) / CHEAP_SHRINKAGE;
    const count = Math.round(iterations * clamp(share * cheapness, share, 2));
    const errors: number[] = [];
    const isSettled = (sweep: Sweep, before?: Sweep): boolean => {
      errors.push(errorOf(level, sweep));
      return gainsUnder(tol)(leading.lift(asStep(sweep)), before && leading.lift(asStep(before)));
    };
    const { last } = yield* settle(cheapSweeps(level, cores), count, isSettled, (sweep) =>
      level.outward(asStep(sweep)),
    );
    lead = errors[Math.min(iterations >> 1, errors.length - 1)] - errors.at(-1)!;
    isShapedByBlocks = blockLoss > BLOCK_SHARE * errors.at(-1)! ** 2;
    return last;
  }

  async function* finish(level: Level, lifted: Sweep, undone: Projection): Run {
    if (isShapedByBlocks) return lifted;
    const isSettled = (sweep: Sweep, before?: Sweep): boolean => {
      const [error, earlier] = [errorOf(level, sweep), errorOf(level, before ?? lifted)];
      // A smaller error than float32 resolves is no measure of what the first sweep gains.
      const gain = before || earlier > FLOAT32_SUFFICES ? earlier - error : Infinity;
      reason = gain < (tol ?? -Infinity) ? "tolerance" : "iterations";
      return reason === "tolerance" || gain <= negligible(error);
    };
    const report = (sweep: Sweep): Step => {
      const errors = { relativeError: sweep.relativeError, exact: true };
      const measure = sweep.isSharp && isLarge(level.objective) ? () => Promise.resolve(errors) : undefined;
      return level.outward({ ...asStep(sweep), measure });
    };
    return (yield* settle(finishingSweeps(level, undone, lifted.cores), iterations, isSettled, report)).last;
  }

  const lifted = yield* reduceFitLift(whole, blocks, [start], {
    fit: (level, starts) =>
      reduceFitLift(level, leading, starts, {
        fit: fitSmallest,
        settings: { trace: "auto" },
        polish: (outer, fit) => finish(outer, fit, leading),
      }),
    async *polish(level, fit) {
      const mostToGain = fit.relativeError - Math.sqrt(Math.max(fit.relativeError ** 2 - blockLoss, 0));
      return mostToGain <= negligible(fit.relativeError) ? fit : yield* finish(level, fit, blocks!);
    },
  });
  if (!isShapedByBlocks) return reason;
  return yield* compressedRoute(
    whole,
    { leading: await compressLeading(whole.objective, ranksOf(start), seed) },
    lifted.cores,
  );
}

export async function* fastRoute({ objective, projections }: FastPlan, start: Core[], settings: RouteSettings): Route {
  const whole = wholeLevel(objective, settings);
  if (typeof projections !== "string") return yield* compressedRoute(whole, projections, start);
  const report = (sweep: Sweep): Step => whole.outward(asStep(sweep));
  return (yield* settle(cheapSweeps(whole, start), settings.iterations, gainsUnder(settings.tol), report)).reason;
}
