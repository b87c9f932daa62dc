// A ring's terms can be far larger than their sum. It then fits well in float64, and falls apart when its cores are rounded.

import { range, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { multiply } from "../linalg/multiply";
import { item, valuesOf } from "../linalg/tensor";
import { dot, exponentOf, normalize, scaleByPowerOfTwo, squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { fromHeap, toHeap, unknownsOf } from "./chain";
import { mapNormalMatrices } from "./gram";
import { scaledNorm, toNumber } from "./inner-product";

/** Up to this sensitivity, a normal matrix gives the ring's norm to several digits. */
const MILD = 1e5;

/**
 * The expected relative change of a ring when each core entry changes by an independent relative ε, over ε. With H a
 * core's normal matrix, the squared change is ε² · Σ G[j, i]² · H[j, j]. It is 0 for a ring that has no terms.
 */
export function sensitivity(cores: readonly Core[]): number {
  using _ = scope();
  const ring = toHeap(cores);
  for (const core of ring) {
    normalize(core); // No core's scale matters, and these keep products of Gram tensors in range.
    scaleByPowerOfTwo(core, -exponentOf(Math.sqrt(squaredNorm(core) / core.shape[0])));
  }
  const terms = mapNormalMatrices(ring, (h, n) => {
    const g = unknownsOf(ring[n]);
    const diagonal = range(h.shape[0]).map((j) => Math.abs(valuesOf(h)[j * (h.shape[0] + 1)]));
    return {
      change: sum(diagonal.map((weight, j) => weight * squaredNorm(item(g, j)))),
      squaredNorm: n === 0 ? dot(g, multiply(h, g)) : 0,
    };
  });
  const change = Math.sqrt(sum(terms.map((term) => term.change)));
  const norm = Math.sqrt(terms[0].squaredNorm);
  return change && change / (change <= MILD * norm ? norm : toNumber(scaledNorm(fromHeap(ring))));
}
