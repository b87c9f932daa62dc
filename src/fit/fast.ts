// `--fast`: many cheap sweeps on a compressed tensor, then few on the whole.

import { product } from "../core/numbers";
import type { Core } from "../core/ring";
import { modeSizes } from "../contraction/survey";
import { basisOfSize, Compression, type Bases } from "./compression";
import type { Problem } from "./problem";
import { asStep, limited, mapSweeps, type Route, type RouteSettings, type Step } from "./route";
import { extrapolatedSweeps, type Sweep } from "./sweeps";

/** What `--fast` did. */
export interface FastReport {
  route: "compressed" | "whole";
  compressedShape?: number[];
  /** Why the whole tensor was used. */
  reason?: string;
}

/** Compression must shrink the tensor at least this many times, and keep at least this share of its squared norm. */
const [LEAST_SHRINKAGE, LEAST_KEPT] = [2, 0.5];
/** Above this error, float32 passes do as well as float64. */
const FLOAT32_SUFFICES = 3e-3;
/** A sweep on the whole tensor that lowers the error by less than this share is the last. */
const SETTLED = 1e-3;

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
  const tooLittle = (kept: number[]): boolean => product(kept) * LEAST_SHRINKAGE > product(shape);
  if (tooLittle(shape.map((size, n) => Math.min(size, counts[n]))))
    return "the modes are too short to compress at these ranks";
  const bases: Bases = [];
  for (const [mode, count] of counts.entries()) bases.push(await basisOfSize(problem.x, mode, count, seed));
  if (tooLittle(shape.map((size, n) => bases[n]?.shape[0] ?? size))) return "too few of the modes can be compressed";
  const compression = await Compression.of(problem, bases, "float32");
  return compression.lost <= (1 - LEAST_KEPT) * problem.squaredNorm
    ? compression
    : "compression would lose most of the tensor";
}

export function describeFast(compression: Compression | string): FastReport {
  return typeof compression === "string"
    ? { route: "whole", reason: compression }
    : { route: "compressed", compressedShape: modeSizes(compression.small.x) };
}

/** Extrapolated sweeps in float32, until the error is so low that the problem's own precision is needed. */
async function* cheapSweeps(
  problem: Problem,
  start: Core[],
  settings: RouteSettings,
  error = 1,
): AsyncGenerator<Sweep> {
  if (error > FLOAT32_SUFFICES) {
    for await (const sweep of extrapolatedSweeps({ ...problem, precision: "float32" }, start, settings)) {
      yield sweep;
      start = sweep.cores;
      if (sweep.relativeError <= FLOAT32_SUFFICES) break;
    }
  }
  yield* extrapolatedSweeps(problem, start, settings);
}

const onWhole = (sweep: Sweep): Step => ({ ...asStep(sweep), stage: "whole" });

export async function* fastRoute(
  problem: Problem,
  compression: Compression | string,
  start: Core[],
  settings: RouteSettings,
): Route {
  const { iterations, tol } = settings;
  if (typeof compression === "string")
    return yield* limited(mapSweeps(cheapSweeps(problem, start, settings), onWhole), iterations, tol);

  const small = { ...compression.small, precision: problem.precision };
  const sweeps = cheapSweeps(small, compression.project(start), { ...settings, trace: "auto" });
  let last: Step | undefined;
  const errors: number[] = [];
  for await (last of limited(
    mapSweeps(sweeps, (sweep) => compression.asStep(sweep)),
    2 * iterations,
    tol,
  )) {
    errors.push(last.relativeError);
    yield last;
  }
  if (!last) return "iterations";

  // Extrapolation does in about a quarter of those sweeps what the plain run does in all of its own. What was gained
  // after that is a lead, and the whole tensor needs sweeps only while they gain more than the lead.
  let before = last.relativeError;
  let isComparable = before > FLOAT32_SUFFICES; // Smaller errors are lost in the compression's rounding.
  const lead = errors[errors.length >> 2] - before;
  for await (const sweep of limited(cheapSweeps(problem, last.cores(), settings, before), iterations, undefined)) {
    yield onWhole(sweep);
    const gain = before - sweep.relativeError;
    if (isComparable && gain <= Math.max(Math.min(lead, 0.05 * before), SETTLED * before, tol ?? 0)) return "tolerance";
    isComparable = true;
    before = sweep.relativeError;
  }
  return "iterations";
}
