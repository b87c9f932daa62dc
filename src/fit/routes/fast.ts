// `--fast`: many cheap sweeps on a compressed tensor, then few on the whole.

import { clamp, product } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { plannerFor } from "../../contraction/schedule";
import { modeSizes } from "../../contraction/survey";
import { sizeOf } from "../../linalg/tensor";
import { dimensionsOf } from "../../ring/chain";
import type { Problem } from "../problem";
import { extrapolatedSweeps, oneSweep, type Sweep } from "../sweeps";
import { basisOfSize, canCompress, Compression } from "./compression";
import { asStep, limited, mapSweeps, type Route, type RouteSettings, type Step } from "./route";

/** What `--fast` did. */
export interface FastReport {
  route: "compressed" | "whole";
  compressedShape?: number[];
  /** Why the whole tensor was used. */
  reason?: string;
}

/** Compression must shrink the tensor at least this many times, and keep at least this share of its squared norm. */
const [LEAST_SHRINKAGE, LEAST_KEPT] = [2, 0.5];
/** A tensor that shrinks more than this gets more sweeps than were asked for, up to twice as many. */
const CHEAP_SHRINKAGE = 100;
/** Above this error, float32 passes do as well as float64. */
const FLOAT32_SUFFICES = 3e-3;
/** A sweep on the whole tensor that lowers the error by the first share is the last, and by the second never is. */
const [SETTLED, UNSETTLED] = [2e-4, 0.02];

/** A core spans at most R[n]·R[n+1] directions of its mode; a few more leave it a choice. */
export const directionsFor = (unknowns: number): number => Math.ceil(1.25 * unknowns + 4);

/** The compression, or why there is none. */
export async function compressForRanks(
  problem: Problem,
  ranks: readonly number[],
  seed: number,
): Promise<Compression | string> {
  const shape = modeSizes(problem.x);
  const counts = ranks.map((rank, n) => directionsFor(rank * ranks[(n + 1) % ranks.length]));
  const kept = counts.map((count, mode) => (canCompress(problem.x, mode, count) ? count : shape[mode]));
  if (product(kept) * LEAST_SHRINKAGE > product(shape))
    return "the modes are too short, or too long, to compress at these ranks";
  const compression = await Compression.of(problem, kept, "float32", (x, mode) =>
    basisOfSize(x, mode, kept[mode], seed),
  );
  return compression.lost <= (1 - LEAST_KEPT) * problem.squaredNorm
    ? compression
    : "compression would lose most of the tensor";
}

export function describeFast(compression: Compression | string): FastReport {
  return typeof compression === "string"
    ? { route: "whole", reason: compression }
    : { route: "compressed", compressedShape: modeSizes(compression.small.x) };
}

const inFloat32 = (problem: Problem): Problem => ({ ...problem, precision: "float32" });

/** Extrapolated sweeps in float32, until the error is so low that the problem's own precision is needed. */
async function* cheapSweeps(
  problem: Problem,
  start: Core[],
  settings: RouteSettings,
  error = 1,
): AsyncGenerator<Sweep> {
  for await (const sweep of error > FLOAT32_SUFFICES ? extrapolatedSweeps(inFloat32(problem), start, settings) : []) {
    yield sweep;
    start = sweep.cores;
    if (sweep.relativeError <= FLOAT32_SUFFICES) break;
  }
  yield* extrapolatedSweeps(problem, start, settings);
}

/** Sweeps on the whole tensor. The first makes only the updates that one pass serves, from the most compressed mode. */
async function* finishingSweeps(
  problem: Problem,
  small: Problem,
  { cores, relativeError }: Step,
  settings: RouteSettings,
): AsyncGenerator<Sweep> {
  const start = cores();
  const shrinkages = modeSizes(small.x).map((size, mode) => size / start[mode].shape[1]);
  const first = shrinkages.indexOf(Math.min(...shrinkages));
  const count = plannerFor(dimensionsOf(start), "mttsp").next(first).stage.served.length;
  const opening = await oneSweep(relativeError > FLOAT32_SUFFICES ? inFloat32(problem) : problem, start, settings, {
    first,
    count,
  });
  yield opening;
  yield* cheapSweeps(problem, opening.cores, settings, opening.relativeError);
}

const onWhole = (sweep: Sweep): Step => ({ ...asStep(sweep), stage: "whole" });

export async function* fastRoute(
  problem: Problem,
  compression: Compression | string,
  start: Core[],
  settings: RouteSettings,
): Route {
  const { iterations, tol } = settings;
  if (typeof compression === "string") {
    return yield* limited(mapSweeps(cheapSweeps(problem, start, settings), onWhole), iterations, tol);
  }

  const small = { ...compression.small, precision: problem.precision };
  const sweeps = cheapSweeps(small, compression.project(start), { ...settings, trace: "auto" });
  const count = Math.round(iterations * clamp(sizeOf(problem.x) / sizeOf(small.x) / CHEAP_SHRINKAGE, 1, 2));
  const errors: number[] = [];
  let last!: Step;
  for await (last of limited(
    mapSweeps(sweeps, (sweep) => compression.asStep(sweep)),
    count,
    tol,
  )) {
    errors.push(last.relativeError);
    yield last;
  }

  // Extrapolation does in about half the sweeps what the plain run does in all. What was gained after that is a lead,
  // and the whole tensor needs sweeps only while they gain so much that compression may have cost the lead.
  const lead = errors[Math.min(iterations >> 1, errors.length - 1)] - last.relativeError;
  // A smaller error than float32 resolves is no measure of what a sweep gains.
  let before = last.relativeError > FLOAT32_SUFFICES ? last.relativeError : Infinity;
  for await (const sweep of limited(finishingSweeps(problem, small, last, settings), iterations, undefined)) {
    yield onWhole(sweep);
    const [error, gain] = [sweep.relativeError, before - sweep.relativeError];
    if (tol !== undefined && gain < tol) return "tolerance";
    if (gain <= clamp(lead / 2, SETTLED * error, UNSETTLED * error)) break;
    before = error;
  }
  return "iterations";
}
