// Householder QR on column-major f64 matrices whose columns are m apart.
//
// As in LAPACK, reflector j is I − τ[j]·v·vᵀ, where v is zero above row j, one at row j, and stored below the diagonal
// of column j. Q is the product of the reflectors, the first on the left. R is left on and above the diagonal.

import { gemm } from "./gemm";
import { at, axpy, dot, scale } from "./vector";

/** Reflectors applied together, as I − V·T·Vᵀ. */
const NB: i32 = 16;

/** Squares below this are close to underflow. Callers scale their matrices to about 1, so it is nothing. */
const NEGLIGIBLE_SQUARE: f64 = 1e-280;

/** The f64 entries of scratch that `factorQr` and `formQ` need. */
export function qrScratchEntries(m: i32, n: i32): i32 {
  return NB * (m + n + NB);
}

/** Turns the run x into its reflector, with R's entry first, and returns τ. */
function makeReflector(length: i32, x: usize): f64 {
  const head = load<f64>(x);
  const tail = dot(length - 1, at(x, 1), at(x, 1));
  if (tail < NEGLIGIBLE_SQUARE) return 0;
  const beta = -copysign(sqrt(head * head + tail), head);
  scale(length - 1, 1 / (head - beta), at(x, 1));
  store<f64>(x, beta);
  return (beta - head) / beta;
}

/** Makes reflector j and applies it to the columns after j and before `end`. */
function eliminate(m: i32, a: usize, tau: usize, j: i32, end: i32): void {
  const v = at(a, j * m + j);
  const t = makeReflector(m - j, v);
  store<f64>(at(tau, j), t);
  for (let column = j + 1; column < end; column++) {
    const x = at(a, column * m + j);
    const weight = t * (load<f64>(x) + dot(m - j - 1, at(v, 1), at(x, 1)));
    store<f64>(x, load<f64>(x) - weight);
    axpy(m - j - 1, -weight, at(v, 1), at(x, 1));
  }
}

/** Applies the `count` reflectors from `first`, or their transpose, to the n columns at c. */
function applyBlock(
  m: i32,
  a: usize,
  tau: usize,
  first: i32,
  count: i32,
  transposed: bool,
  n: i32,
  c: usize,
  scratch: usize,
): void {
  if (n == 0) return;
  const length = m - first;
  const v = scratch; // count × length, a reflector in each row
  const overlaps = at(v, count * length); // count × count, V·Vᵀ
  const w = at(overlaps, count * count); // count × n
  for (let j = 0; j < count; j++) {
    memory.copy(at(v, j * length), at(a, (first + j) * m + first), length * 8);
    memory.fill(at(v, j * length), 0, j * 8);
    store<f64>(at(v, j * length + j), 1);
  }
  gemm(count, count, length, 1, v, length, 1, v, 1, length, false, overlaps, count);
  gemm(count, n, length, 1, v, length, 1, at(c, first), 1, m, false, w, n);
  // T is never formed: each reflector's weights follow from those of the reflectors applied before it.
  for (let step = 0; step < count; step++) {
    const j = transposed ? step : count - 1 - step;
    for (let earlier = 0; earlier < step; earlier++) {
      const i = transposed ? earlier : count - 1 - earlier;
      axpy(n, -load<f64>(at(overlaps, j * count + i)), at(w, i * n), at(w, j * n));
    }
    scale(n, load<f64>(at(tau, first + j)), at(w, j * n));
  }
  gemm(n, length, count, -1, w, 1, n, v, length, 1, true, at(c, first), m);
}

/** Factors the m × n matrix a in place. `tau` receives min(m, n) entries. */
export function factorQr(m: i32, n: i32, a: usize, tau: usize, scratch: usize): void {
  for (let first = 0; first < min(m, n); first += NB) {
    const end = min(first + NB, min(m, n));
    for (let j = first; j < end; j++) eliminate(m, a, tau, j, end);
    applyBlock(m, a, tau, first, end - first, true, n - end, at(a, end * m), scratch);
  }
}

/**
 * Factors a with its columns taken largest first, and stops once what is left of every column is at most `tolerance`
 * times the largest. Returns the number of reflectors, which is the numerical rank. The columns' order is not kept.
 */
export function factorPivotedQr(m: i32, n: i32, a: usize, tau: usize, tolerance: f64, scratch: usize): i32 {
  let floor = NEGLIGIBLE_SQUARE;
  for (let j = 0; j < min(m, n); j++) {
    let pivot = j;
    let largest: f64 = 0;
    for (let column = j; column < n; column++) {
      const square = dot(m - j, at(a, column * m + j), at(a, column * m + j));
      if (square > largest) {
        largest = square;
        pivot = column;
      }
    }
    if (largest <= floor) return j;
    floor = max(floor, largest * tolerance * tolerance);
    memory.copy(scratch, at(a, pivot * m), m * 8);
    memory.copy(at(a, pivot * m), at(a, j * m), m * 8);
    memory.copy(at(a, j * m), scratch, m * 8);
    eliminate(m, a, tau, j, n);
  }
  return min(m, n);
}

/** Writes the first k columns of the Q of k reflectors to the m × k matrix q. */
export function formQ(m: i32, k: i32, a: usize, tau: usize, q: usize, scratch: usize): void {
  memory.fill(q, 0, <usize>m * k * 8);
  for (let j = 0; j < k; j++) store<f64>(at(q, j * m + j), 1);
  for (let first = (k - 1) & -NB; first >= 0; first -= NB) {
    applyBlock(m, a, tau, first, min(NB, k - first), false, k - first, at(q, first * m), scratch);
  }
}

/** Writes the first k rows of R, with zeros below the diagonal, to the column-major k × n matrix r. */
export function formR(m: i32, n: i32, k: i32, a: usize, r: usize): void {
  memory.fill(r, 0, <usize>n * k * 8);
  for (let j = 0; j < n; j++) memory.copy(at(r, j * k), at(a, j * m), min(j + 1, k) * 8);
}
