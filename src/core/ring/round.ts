// Lowers a ring's ranks within an error, from its cores alone (Mickelin and Karaman, arXiv:1807.02513). Cut open at a
// bond, a ring is a train, whose other bonds SVDs can truncate. Closing it again can grow that error by the root of the
// bond's rank, but mostly shrinks it. So the truncation starts at the safe level, and moves by the error that it measures.

import { range, sameNumbers } from "../../base/numbers";
import { modesFrom, parametersOf, ranksOf, type Core } from "../../base/ring";
import { clone } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { leftSingular } from "../linalg/svd";
import { byFirst, byLast, fromValues, narrow, reshape, transpose } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { fromHeap } from "./chain";
import { scaledInnerProduct, scaledNorm, toNumber } from "./inner-product";
import { level } from "./level";
import { scaleRing } from "./scaling";
import { weightedSum } from "./sum";

export interface Rounded {
  cores: Core[];
  relativeError: number;
}

/** Levels of truncation that are tried. */
const MOST_TRIES = 8;
/** Errors below the first are the factorisations' own rounding. From the second on, three inner products resolve them. */
const [NEGLIGIBLE, COARSE] = [1e-13, 1e-3];

/** Truncates all bonds but `cut`, and drops at most `allowed` of the train's squared norm. `bound` is on the ring's change. */
function truncateTrain(
  ring: readonly Core[],
  cut: number,
  allowed: number,
): { cores: Core[]; dropped: number; bound: number } {
  using _ = scope();
  const order = ring.length;
  const cores = modesFrom(cut, order, order).map((n) => fromValues(ring[n].shape, ring[n].data));
  for (let n = 0; n < order - 1; n++) {
    const { q, r } = qr(byLast(cores[n]));
    cores[n] = reshape(clone(q), cores[n].shape.with(2, q.shape[1]));
    cores[n + 1] = multiply(r, cores[n + 1]);
  }
  const rounding = order * Number.EPSILON * Math.sqrt(squaredNorm(cores[order - 1]));

  let dropped = 0;
  for (let n = order - 1; n > 0; n--) {
    const { q, r } = qr(transpose(byFirst(cores[n])));
    const { vectors, values } = leftSingular(r);
    const limit = dropped + (allowed - dropped) / n;
    let rank = values.length;
    while (rank > 1 && dropped + values[rank - 1] ** 2 <= limit) dropped += values[--rank] ** 2;
    const kept = narrow(vectors, 1, 0, rank);
    cores[n] = reshape(multiply(transpose(kept), transpose(q)), cores[n].shape.with(0, rank));
    cores[n - 1] = multiply(cores[n - 1], multiply(transpose(r), kept));
  }
  const bound = Math.sqrt(cores[0].shape[0]) * (Math.sqrt(dropped) + rounding);
  return { cores: fromHeap(range(order).map((n) => cores[(n - cut + order) % order])), dropped, bound };
}

/** Truncates every bond: bond 0 is reached from a second cut, across the ring. */
function truncate(ring: readonly Core[], allowed: number): { cores: Core[]; bound: number } {
  const first = truncateTrain(ring, 0, allowed * (1 - 1 / ring.length));
  const second = truncateTrain(first.cores, ring.length >> 1, allowed - first.dropped);
  return { cores: second.cores, bound: first.bound + second.bound };
}

const innerProduct = (a: readonly Core[], b: readonly Core[]): number => toNumber(scaledInnerProduct(a, b));

/** The ring with no rank raised, and within `maxError` of it. Where nothing smaller is, the ring itself. */
export function roundRing(given: readonly Core[], maxError: number): Rounded {
  const norm = scaledNorm(given);
  if (norm.value === 0) {
    const cores = given.map(({ shape: [, size] }): Core => ({ shape: [1, size, 1], data: new Float64Array(size) }));
    return { cores, relativeError: 0 };
  }
  const levelled = level(given);
  const ring = scaleRing(levelled.cores, levelled.exponent - norm.exponent);
  const squared = norm.value ** 2;
  const errorOf = (cores: Core[], bound: number): number => {
    if (bound <= Math.min(NEGLIGIBLE, maxError) * norm.value) return bound / norm.value;
    const coarse = Math.sqrt(Math.max(1 + (innerProduct(cores, cores) - 2 * innerProduct(ring, cores)) / squared, 0));
    return coarse >= COARSE ? coarse : toNumber(scaledNorm(weightedSum(ring, cores, [1, -1]))) / norm.value;
  };

  let best: Rounded = { cores: ring, relativeError: 0 };
  let last = best;
  let [safe, unsafe] = [0, Infinity];
  let allowed = (maxError ** 2 * squared) / (4 * Math.max(...ranksOf(ring)));
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const { cores, bound } = truncate(ring, allowed);
    if (!sameNumbers(ranksOf(cores), ranksOf(last.cores))) last = { cores, relativeError: errorOf(cores, bound) };
    if (last.relativeError <= maxError) {
      safe = allowed;
      const raisesNone = last.cores.every(({ shape }, n) => shape[0] <= given[n].shape[0]);
      if (raisesNone && parametersOf(last.cores) < parametersOf(best.cores)) best = last;
    } else unsafe = allowed;
    allowed = unsafe === Infinity ? 8 * allowed : safe === 0 ? allowed / 8 : Math.sqrt(safe * unsafe);
  }
  return { ...best, cores: best.cores === ring ? [...given] : scaleRing(best.cores, norm.exponent) };
}
