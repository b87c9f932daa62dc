import { Dtype, loadOne, loadQuad } from "./dtype";
import { at, laneSum } from "./vector";

/** Half of this many 16-bit integers cannot overflow a 32-bit sum. */
const SAFE_RUN: i32 = 1 << 15;

function summarizeAs<S>(n: i32, x: usize, out: usize): void {
  const count = n,
    unscaled = f64x2(1, 1);
  let low = i32x4.splat(i32.MAX_VALUE),
    high = i32x4.splat(i32.MIN_VALUE),
    squares = i64x2(0, 0),
    sums = f64x2(0, 0);
  while (n >= 4) {
    let partial = i32x4.splat(0);
    for (const end = max(n - SAFE_RUN, 3); n > end; n -= 4, x += 4 * sizeof<S>()) {
      const quad = inline.always(loadQuad<S>(x, unscaled));
      partial = i32x4.add(partial, quad);
      low = i32x4.min_s(low, quad);
      high = i32x4.max_s(high, quad);
      // A square fills at most 32 bits, so each pair of them splits into two 64-bit lanes.
      const square = i32x4.mul(quad, quad);
      squares = i64x2.add(squares, i64x2.add(i64x2.shr_u(square, 32), i64x2.shr_u(i64x2.shl(square, 32), 32)));
    }
    partial = i32x4.add(partial, i32x4.shuffle(partial, partial, 2, 3, 0, 1));
    sums = f64x2.add(sums, f64x2.convert_low_i32x4_s(partial));
  }
  let sum = laneSum(sums);
  low = i32x4.min_s(low, i32x4.shuffle(low, low, 2, 3, 0, 1));
  high = i32x4.max_s(high, i32x4.shuffle(high, high, 2, 3, 0, 1));
  let least = <f64>min(i32x4.extract_lane(low, 0), i32x4.extract_lane(low, 1));
  let greatest = <f64>max(i32x4.extract_lane(high, 0), i32x4.extract_lane(high, 1));
  let total = <f64>(i64x2.extract_lane(squares, 0) + i64x2.extract_lane(squares, 1));
  for (; n > 0; n--, x += sizeof<S>()) {
    const value = loadOne<S>(x, 1);
    least = min(least, value);
    greatest = max(greatest, value);
    total += value * value;
    sum += value;
  }
  store<f64>(at(out, 0), count);
  store<f64>(at(out, 1), least);
  store<f64>(at(out, 2), greatest);
  store<f64>(at(out, 3), total);
  store<f64>(at(out, 4), sum);
}

/** As `summarize`, for n ≥ 1 contiguous 8- or 16-bit integers, which need no converting. */
export function summarizeShorts(n: i32, dtype: Dtype, x: usize, out: usize): void {
  if (dtype == Dtype.Int8) summarizeAs<i8>(n, x, out);
  else if (dtype == Dtype.Uint8) summarizeAs<u8>(n, x, out);
  else if (dtype == Dtype.Int16) summarizeAs<i16>(n, x, out);
  else summarizeAs<u16>(n, x, out);
}
