// Arithmetic on numbers that are the unevaluated sum of two f64, which holds about 32 digits (Dekker 1971).

import { at } from "./vector";

/** The leading 26 bits of each lane, so that products of such halves are exact. */
function upperHalf(x: v128): v128 {
  const spread = f64x2.mul(x, f64x2.splat(134217729));
  return f64x2.sub(spread, f64x2.sub(spread, x));
}

/** (high, low) += (a, aLow)·(b, bLow) in two lanes. The sum's low part is left to grow: it stays far below the terms. */
function addProduct(high: usize, low: usize, a: v128, aLow: v128, b: v128, bLow: v128): void {
  const a1 = upperHalf(a),
    a2 = f64x2.sub(a, a1),
    b1 = upperHalf(b),
    b2 = f64x2.sub(b, b1);
  const product = f64x2.mul(a, b);
  let lost = f64x2.add(f64x2.sub(f64x2.mul(a1, b1), product), f64x2.mul(a1, b2));
  lost = f64x2.add(f64x2.add(lost, f64x2.mul(a2, b1)), f64x2.mul(a2, b2));
  lost = f64x2.add(lost, f64x2.add(f64x2.mul(a, bLow), f64x2.mul(aLow, f64x2.add(b, bLow))));

  const before = v128.load(high),
    sum = f64x2.add(before, product),
    taken = f64x2.sub(sum, before);
  lost = f64x2.add(lost, f64x2.add(f64x2.sub(before, f64x2.sub(sum, taken)), f64x2.sub(product, taken)));
  v128.store(high, sum);
  v128.store(low, f64x2.add(v128.load(low), lost));
}

/**
 * C += A·B. Each matrix is dense, with all its low parts after its high parts, and its entries far inside f64's range.
 *
 *   A  2 × m × k
 *   B  2 × k × n, for an even n
 *   C  2 × m × n
 */
export function addDoubleProduct(m: i32, n: i32, k: i32, a: usize, b: usize, c: usize): void {
  for (let i = 0; i < m; i++) {
    const high = at(c, i * n),
      low = at(c, (m + i) * n);
    for (let p = 0; p < k; p++) {
      const factor = v128.load64_splat(at(a, i * k + p)),
        factorLow = v128.load64_splat(at(a, (m + i) * k + p));
      const row = at(b, p * n),
        rowLow = at(b, (k + p) * n);
      for (let j: usize = 0; j < <usize>n * 8; j += 16)
        inline.always(addProduct(high + j, low + j, factor, factorLow, v128.load(row + j), v128.load(rowLow + j)));
    }
  }
}
