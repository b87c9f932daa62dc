// `--precision auto`: passes in float32 while their rounding is far below the residual, and in float64 from then on.

import { rankProduct } from "../base/limits";
import { product, sum } from "../base/numbers";
import type { Core, Dimensions } from "../base/ring";
import { loadIfRoom, narrowIfRoom } from "../contraction/rearrange";
import { sizeOf } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import type { Chain } from "../ring/chain";
import { scope } from "../runtime/heap";
import { tuning } from "../runtime/tuning";
import type { Update } from "./methods/method";
import type { Problem } from "./problem";
import { sweeps, type Sweep, type SweepSettings } from "./sweeps";

/** The share of the residual that rounding may be. It lies across the residual, so it adds half the square of this. */
const ROUNDING_SHARE = 1e-2;
/** A pass' products must stay above 2 to this power, where float32 still has all its digits. */
const LEAST_EXPONENT = -100;

export interface PrecisionSettings extends SweepSettings {
  /** Whether the passes start in float32 and move on to the problem's own precision. */
  isMixed?: boolean;
  /** The bytes that the tensor must leave free, if it is read into memory. */
  keepFree?: number;
}

/** Whether the passes take most of a sweep, and a sweep long enough to matter. */
export function passesDominate({ shape, ranks }: Dimensions): boolean {
  const [entries, unknowns] = [product(shape), rankProduct(ranks)];
  const solving = unknowns * (shape.length * unknowns + sum(shape));
  return entries > tuning.float64Entries && entries > 8 * solving;
}

/** Whether a product of X and any of the cores could underflow. An overflow shows by itself, as NaN. */
function mayUnderflow(problem: Problem, ring: readonly Chain[]): boolean {
  const meanSquares = [
    problem.squaredNorm / sizeOf(problem.x),
    ...ring.map((core) => squaredNorm(core) / sizeOf(core)),
  ];
  return sum(meanSquares.map((square) => Math.min(Math.log2(square) / 2, 0))) < LEAST_EXPONENT;
}

/** Judges by the update's own estimate, so that neither `trace` nor `tol` changes the choice. */
function isFloat32Safe(problem: Problem, update: Update, ring: readonly Chain[]): boolean {
  const { squared, noise } = update.estimate();
  return update.rounding!() < ROUNDING_SHARE * Math.sqrt(squared - noise) && !mayUnderflow(problem, ring);
}

/**
 * The paper's sweeps, each in the precision that the settings give it. A sweep for which float32 turns out too coarse is
 * redone whole: its early updates looked safe only because the error was still high, and may have rounded detail away.
 */
export async function* sweepsInPrecision(
  problem: Problem,
  start: readonly Core[],
  settings: PrecisionSettings,
): AsyncGenerator<Sweep> {
  const { isMixed, keepFree = Infinity } = settings;
  if (isMixed || problem.precision === "float32") {
    using _ = scope();
    const narrow: Problem = { ...problem, precision: "float32", copy: await narrowIfRoom(problem.x, keepFree) };
    const trusts: SweepSettings["trusts"] = (update, ring) => !isMixed || isFloat32Safe(problem, update, ring);
    for await (const sweep of sweeps(narrow, start, { ...settings, trusts })) {
      yield sweep;
      start = sweep.cores;
    }
  }
  using _ = scope();
  yield* sweeps({ ...problem, x: await loadIfRoom(problem.x, isMixed ? keepFree : Infinity) }, start, settings);
}
