// Operations on contiguous runs of f64.

import { multiplyAdd } from "./arithmetic";

/** The address of element `index`. */
export function at(base: usize, index: i32): usize {
  return base + index * 8;
}

export function laneSum(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

export function dot(n: i32, x: usize, y: usize): f64 {
  let s0 = f64x2(0, 0),
    s1 = s0,
    s2 = s0,
    s3 = s0;
  for (; n >= 8; n -= 8, x += 64, y += 64) {
    s0 = multiplyAdd<f64>(v128.load(x), v128.load(y), s0);
    s1 = multiplyAdd<f64>(v128.load(x, 16), v128.load(y, 16), s1);
    s2 = multiplyAdd<f64>(v128.load(x, 32), v128.load(y, 32), s2);
    s3 = multiplyAdd<f64>(v128.load(x, 48), v128.load(y, 48), s3);
  }
  let total = laneSum(f64x2.add(f64x2.add(s0, s1), f64x2.add(s2, s3)));
  for (; n > 0; n--, x += 8, y += 8) total += load<f64>(x) * load<f64>(y);
  return total;
}

/** y += α·x. */
export function axpy(n: i32, alpha: f64, x: usize, y: usize): void {
  const alphas = f64x2.splat(alpha);
  for (; n >= 4; n -= 4, x += 32, y += 32) {
    const low = multiplyAdd<f64>(alphas, v128.load(x), v128.load(y));
    const high = multiplyAdd<f64>(alphas, v128.load(x, 16), v128.load(y, 16));
    v128.store(y, low);
    v128.store(y, high, 16);
  }
  for (; n > 0; n--, x += 8, y += 8) store<f64>(y, load<f64>(y) + alpha * load<f64>(x));
}

/** x ← α·x. */
export function scale(n: i32, alpha: f64, x: usize): void {
  const alphas = f64x2.splat(alpha);
  for (; n >= 2; n -= 2, x += 16) v128.store(x, f64x2.mul(alphas, v128.load(x)));
  if (n > 0) store<f64>(x, alpha * load<f64>(x));
}

/** x ← value. A typed array's `fill` is several times slower on shared memory. */
export function fill(n: i32, value: f64, x: usize): void {
  const values = f64x2.splat(value);
  for (; n >= 2; n -= 2, x += 16) v128.store(x, values);
  if (n > 0) store<f64>(x, value);
}

/** y[p, i, q] += weights[p, q]·x[p, i, q], on dense arrays of shape outer × length × inner. */
export function addWeighted(outer: i32, length: i32, inner: i32, weights: usize, x: usize, y: usize): void {
  for (let p = 0; p < outer; p++, weights = at(weights, inner)) {
    if (inner == 1) {
      axpy(length, load<f64>(weights), at(x, p * length), at(y, p * length));
      continue;
    }
    for (let row = p * length; row < (p + 1) * length; row++) {
      addProducts(inner, weights, at(x, row * inner), at(y, row * inner));
    }
  }
}

/** sums[j] += Σᵢ x[i, j]·y[i, j], on dense row-major matrices. */
export function addColumnDots(rows: i32, columns: i32, x: usize, y: usize, sums: usize): void {
  for (let i = 0; i < rows; i++) addProducts(columns, at(x, i * columns), at(y, i * columns), sums);
}

/** sums[j] += Σᵢ weights[i]·x[i, j]², on a dense row-major matrix. */
export function addColumnSquares(rows: i32, columns: i32, weights: usize, x: usize, sums: usize): void {
  for (let i = 0; i < rows; i++) {
    const weight = v128.load64_splat(at(weights, i));
    let sum = sums,
      left = columns;
    for (; left >= 2; left -= 2, x += 16, sum += 16) {
      const pair = v128.load(x);
      v128.store(sum, multiplyAdd<f64>(f64x2.mul(weight, pair), pair, v128.load(sum)));
    }
    if (left == 0) continue;
    store<f64>(sum, load<f64>(sum) + load<f64>(at(weights, i)) * load<f64>(x) * load<f64>(x));
    x += 8;
  }
}

function addProducts(n: i32, x: usize, y: usize, sums: usize): void {
  for (; n >= 2; n -= 2, x += 16, y += 16, sums += 16) {
    v128.store(sums, f64x2.add(v128.load(sums), f64x2.mul(v128.load(x), v128.load(y))));
  }
  if (n > 0) store<f64>(sums, load<f64>(sums) + load<f64>(x) * load<f64>(y));
}
