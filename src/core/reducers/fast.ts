// `--fast`: many cheap sweeps on a compressed tensor, then few on each larger one.

import { clamp } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import { plannerFor } from "../contraction/schedule";
import { modeSizes } from "../contraction/statistics";
import { sizeOf } from "../linalg/tensor";
import { dimensionsOf } from "../ring/chain";
import type { Objective } from "../objective/objective";
import { quickSweeps, oneSweep, type Sweep } from "../sweeps/sweeps";
import type { Compression } from "./projection";
import { compressLeading, FLOAT32_SUFFICES, isLarge, type FastPlan, type Levels } from "./fast-projections";
import {
  asStep,
  limited,
  mapSweeps,
  type Route,
  type RouteSettings,
  type Step,
  type StopReason,
} from "../sweeps/route";

/** A tensor that shrinks more than this gets more sweeps than were asked for, up to twice as many. */
const CHEAP_SHRINKAGE = 100;
/** Over-relaxed sweeps pass the error of 20 or more plain ones within this share of them. */
const RELAXED_SHARE = 0.7;
/** A sweep after a compression that lowers the error by the first share is the last, and by the second never is. */
const [SETTLED, UNSETTLED] = [2e-4, 0.02];
/** Blocks that lose more than this share of the squared error have shaped the fit, and are given up. */
const BLOCK_SHARE = 0.25;

const inFloat32 = (objective: Objective): Objective => ({ ...objective, precision: "float32" });

/**
 * Quick sweeps in float32, until the error is so low that the problem's own precision is needed. The sweep that
 * shows this is redone, since its cores may hold more rounding than detail.
 */
async function* cheapSweeps(
  objective: Objective,
  start: Core[],
  settings: RouteSettings,
  error = 1,
): AsyncGenerator<Sweep> {
  for await (const sweep of error > FLOAT32_SUFFICES ? quickSweeps(inFloat32(objective), start, settings) : []) {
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
async function* finishingSweeps(
  { whole, small }: Compression,
  cores: Core[],
  settings: RouteSettings,
): AsyncGenerator<Sweep> {
  const planner = plannerFor(dimensionsOf(cores), "mttsp");
  const shrinkages = modeSizes(small.x).map((size, mode) => size / cores[mode].shape[1]);
  let sweep!: Sweep;
  for (let pass = 0, first = shrinkages.indexOf(Math.min(...shrinkages)); pass < 2; pass++) {
    const count = planner.next(first).stage.served.length;
    yield (sweep = await oneSweep(whole, cores, settings, { first, count }));
    [cores, first] = [sweep.cores, (first + count) % cores.length];
  }
  yield* cheapSweeps(whole, cores, settings, sweep.relativeError);
}

const onWhole = (sweep: Sweep): Step => ({ ...asStep(sweep), stage: "whole" });

/** A gain that a fit with this lead over the plain run can do without. */
const negligibleGain = (lead: number, error: number): number => clamp(lead / 2, SETTLED * error, UNSETTLED * error);

/** Undoes a compression, and sweeps while that gains enough. `outward` relates a step on `compression.whole` to the data. */
async function* finish(
  compression: Compression,
  fit: Step,
  outward: (step: Step) => Step,
  lead: number,
  settings: RouteSettings,
): AsyncGenerator<Step, { last: Step; reason: StopReason }> {
  const { iterations, tol = -Infinity } = settings;
  let last = outward(fit);
  // A smaller error than float32 resolves is no measure of what a sweep gains.
  let before = last.relativeError > FLOAT32_SUFFICES ? last.relativeError : Infinity;
  for await (const sweep of limited(finishingSweeps(compression, fit.cores(), settings), iterations, undefined)) {
    const measure =
      sweep.isSharp && isLarge(compression.whole) ? () => Promise.resolve(sweep.relativeError) : undefined;
    yield (last = outward({ ...onWhole(sweep), measure }));
    const gain = before - last.relativeError;
    if (gain < tol) return { last, reason: "tolerance" };
    if (gain <= negligibleGain(lead, last.relativeError)) break;
    before = last.relativeError;
  }
  return { last, reason: "iterations" };
}

async function* compressedRoute(
  objective: Objective,
  { blocks, leading }: Levels,
  start: Core[],
  settings: RouteSettings,
): Route {
  const { iterations, tol, seed } = settings;
  const outward = (step: Step): Step => blocks?.asStep(step) ?? step;
  const sweeps = cheapSweeps(leading.small, leading.project(blocks?.project(start) ?? start), {
    ...settings,
    trace: "auto",
  });
  const share = settings.relax === "auto" && iterations >= 20 ? RELAXED_SHARE : 1;
  const cheapness = sizeOf(objective.x) / sizeOf(leading.small.x) / CHEAP_SHRINKAGE;
  const count = Math.round(iterations * clamp(share * cheapness, share, 2));
  const errors: number[] = [];
  let fit!: Step;
  for await (fit of limited(
    mapSweeps(sweeps, (sweep) => leading.asStep(asStep(sweep))),
    count,
    tol,
  )) {
    errors.push(outward(fit).relativeError);
    yield outward(fit);
  }

  const error = errors.at(-1)!;
  const blockLoss = blocks ? blocks.lost / objective.squaredNorm : 0;
  if (blockLoss > BLOCK_SHARE * error ** 2) {
    const levels = { leading: await compressLeading(objective, ranksOf(start), seed) };
    return yield* compressedRoute(objective, levels, outward(fit).cores(), settings);
  }

  // Quick sweeps do in about half the sweeps what the plain run does in all. What was gained after that is a lead,
  // and a larger tensor needs sweeps only while they can gain so much that compression may have cost the lead.
  const lead = errors[Math.min(iterations >> 1, errors.length - 1)] - error;
  const { last, reason } = yield* finish(leading, fit, outward, lead, settings);
  const mostToGain = last.relativeError - Math.sqrt(Math.max(last.relativeError ** 2 - blockLoss, 0));
  if (!blocks || mostToGain <= negligibleGain(lead, last.relativeError)) return reason;
  return (yield* finish(blocks, last, (step) => step, lead, settings)).reason;
}

export function fastRoute({ objective, levels }: FastPlan, start: Core[], given: RouteSettings): Route {
  const settings = { ...given, relax: given.relax ?? "auto" };
  return typeof levels === "string"
    ? limited(mapSweeps(cheapSweeps(objective, start, settings), onWhole), settings.iterations, settings.tol)
    : compressedRoute(objective, levels, start, settings);
}
