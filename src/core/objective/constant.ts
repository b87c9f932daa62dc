// The error of the mean alone. Under a large offset, a small relative error can be no better than that.

import type { Core } from "../../base/ring";
import { modeSizes, type Data, type Statistics } from "../contraction/statistics";
import { toHeap } from "../ring/chain";
import { measureResidual } from "../ring/residual";
import { scope } from "../../runtime/heap";
import { relativeTo } from "./objective";

/** A result with this share of the mean's error has learnt next to nothing. */
const USELESS_SHARE = 0.995;
/** How far the statistics' variance, over the mean square, may be off. */
const VARIANCE_NOISE = 1e-12;
/** An error below this is rounding, whatever the data. */
const EXACT = 1e-13;

export const constantRing = (shape: readonly number[], level: number): Core[] =>
  shape.map((size, n) => ({ shape: [1, size, 1], data: new Float64Array(size).fill(n === 0 ? level : 1) }));

/** The relative error of the known entries' mean, if a result with `relativeError` is no better. */
export async function constantAsGood(
  data: Data,
  statistics: Statistics,
  relativeError: number,
): Promise<number | undefined> {
  const { known, mean, squaredNorm } = statistics;
  const variance = 1 - (known * mean ** 2) / squaredNorm;
  if (!(relativeError > EXACT && relativeError ** 2 >= USELESS_SHARE ** 2 * variance - VARIANCE_NOISE))
    return undefined;
  using _ = scope();
  const error = relativeTo(
    statistics,
    (await measureResidual(data, toHeap(constantRing(modeSizes(data.x), mean)))).squares,
  );
  return relativeError >= USELESS_SHARE * error ? error : undefined;
}
