// Operations on runs of n f64 in which NaN marks a missing entry.

import { at, laneSum } from "./vector";

function markPair(x: usize, isKnown: v128): void {
  const values = v128.load(x);
  const present = f64x2.pmin(f64x2.splat(Infinity), values); // The first operand, if the second is NaN.
  v128.store(x, v128.or(present, v128.not(isKnown)));
}

/** Makes x NaN where a mask's byte is not zero. A NaN elsewhere becomes infinite, so that it still shows as a fault. */
export function markMissing(n: i32, mask: usize, x: usize): void {
  for (; n >= 4; n -= 4, mask += 4, x += 32) {
    const isKnown = i8x16.eq(v128.load32_zero(mask), i8x16.splat(0));
    const words = i32x4.extend_low_i16x8_s(i16x8.extend_low_i8x16_s(isKnown));
    inline.always(markPair(x, i32x4.shuffle(words, words, 0, 0, 1, 1)));
    inline.always(markPair(x + 16, i32x4.shuffle(words, words, 2, 2, 3, 3)));
  }
  for (; n > 0; n--, mask++, x += 8)
    store<f64>(x, load<u8>(mask) ? NaN : isNaN(load<f64>(x)) ? Infinity : load<f64>(x));
}

/** Makes x NaN where it equals `value`. */
export function blankEqual(n: i32, value: f64, x: usize): void {
  const values = f64x2.splat(value);
  // A true comparison has all bits set, which is a NaN.
  for (; n >= 2; n -= 2, x += 16) v128.store(x, v128.or(v128.load(x), f64x2.eq(v128.load(x), values)));
  if (n > 0 && load<f64>(x) == value) store<f64>(x, NaN);
}

/** Makes x 0 where it is missing, and missing where it is known. */
export function swapKnown(n: i32, x: usize): void {
  for (; n >= 2; n -= 2, x += 16) v128.store(x, f64x2.eq(v128.load(x), v128.load(x)));
  if (n > 0) store<f64>(x, isNaN(load<f64>(x)) ? 0 : NaN);
}

/** Writes a byte for each entry: whether it is not zero or, if `invert`, whether it is. */
export function flagNonZero(n: i32, x: usize, invert: bool, flags: usize): void {
  for (let i = 0; i < n; i++) store<u8>(flags + i, i32(load<f64>(at(x, i)) != 0) ^ i32(invert));
}

function knownDifference(x: v128, y: v128): v128 {
  return v128.and(f64x2.sub(x, y), f64x2.eq(x, x));
}

/** Writes two f64 about x − y at x's known entries to `out`: the sum of squares, and the largest magnitude. */
export function measureDifference(n: i32, x: usize, y: usize, out: usize): void {
  let squares = f64x2(0, 0),
    largest = squares;
  for (; n >= 4; n -= 4, x += 32, y += 32) {
    const first = knownDifference(v128.load(x), v128.load(y)),
      second = knownDifference(v128.load(x, 16), v128.load(y, 16));
    squares = f64x2.add(squares, f64x2.add(f64x2.mul(first, first), f64x2.mul(second, second)));
    largest = f64x2.pmax(largest, f64x2.pmax(f64x2.abs(first), f64x2.abs(second)));
  }
  for (; n > 0; n--, x += 8, y += 8) {
    const last = knownDifference(v128.load64_zero(x), v128.load64_zero(y));
    squares = f64x2.add(squares, f64x2.mul(last, last));
    largest = f64x2.pmax(largest, f64x2.abs(last));
  }
  store<f64>(at(out, 0), laneSum(squares));
  store<f64>(at(out, 1), max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1)));
}

/** Writes five f64 about the known entries to `out`: their count, least, greatest, sum of squares and sum. */
export function summarize(n: i32, x: usize, out: usize): void {
  let counts = i64x2(0, 0);
  let low = f64x2.splat(Infinity),
    high = f64x2.splat(-Infinity);
  let squares = f64x2(0, 0),
    sums = squares;
  for (; n > 0; n -= 4, x += 32) {
    let first = v128.load(x),
      second = v128.load(x, 16);
    if (n < 4) {
      second = f64x2(n > 2 ? load<f64>(x, 16) : NaN, NaN);
      first = f64x2(load<f64>(x), n > 1 ? load<f64>(x, 8) : NaN);
    }
    const firstKnown = f64x2.eq(first, first),
      secondKnown = f64x2.eq(second, second);
    counts = i64x2.sub(counts, i64x2.add(firstKnown, secondKnown));
    // pmin and pmax return their first operand when the second is NaN.
    low = f64x2.pmin(f64x2.pmin(low, first), second);
    high = f64x2.pmax(f64x2.pmax(high, first), second);
    first = v128.and(first, firstKnown);
    second = v128.and(second, secondKnown);
    sums = f64x2.add(sums, f64x2.add(first, second));
    squares = f64x2.add(squares, f64x2.add(f64x2.mul(first, first), f64x2.mul(second, second)));
  }
  store<f64>(at(out, 0), <f64>(i64x2.extract_lane(counts, 0) + i64x2.extract_lane(counts, 1)));
  store<f64>(at(out, 1), min(f64x2.extract_lane(low, 0), f64x2.extract_lane(low, 1)));
  store<f64>(at(out, 2), max(f64x2.extract_lane(high, 0), f64x2.extract_lane(high, 1)));
  store<f64>(at(out, 3), laneSum(squares));
  store<f64>(at(out, 4), laneSum(sums));
}

/** Writes two f64 to `out`: how many entries are infinite or, if `nanToo`, NaN; and the index of the first. */
export function findFaults(n: i32, x: usize, nanToo: bool, out: usize): void {
  let count = 0;
  for (let i = n - 1; i >= 0; i--) {
    const value = load<f64>(at(x, i));
    if (isFinite(value) || (isNaN(value) && !nanToo)) continue;
    count++;
    store<f64>(at(out, 1), i);
  }
  store<f64>(out, count);
}

/** y ← x where x is known. */
export function copyKnown(n: i32, x: usize, y: usize): void {
  for (; n >= 2; n -= 2, x += 16, y += 16) {
    const values = v128.load(x);
    v128.store(y, v128.bitselect(values, v128.load(y), f64x2.eq(values, values)));
  }
  if (n > 0 && !isNaN(load<f64>(x))) store<f64>(y, load<f64>(x));
}
