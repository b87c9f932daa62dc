import { convertQuad, Dtype } from "./dtype";

/** The float16 nearest to x, ties to even. */
function toHalf(x: f64): u32 {
  const sign = (<u32>(reinterpret<u64>(x) >> 48)) & 0x8000;
  if (!(abs(x) < 65520)) return sign | (isNaN(x) ? 0x7e00 : 0x7c00);
  const exponent = max(<i32>(reinterpret<u64>(abs(x)) >> 52) - 1023, -14);
  const significand = <u32>nearest(abs(x) * reinterpret<f64>((<u64>(1023 + 10 - exponent)) << 52));
  return sign | (((exponent + 14) << 10) + significand);
}

/** Float-to-integer conversion saturates, which clips the 64-bit types exactly. */
function roundAll<T>(count: i32, to: usize, from: usize, low: f64, high: f64): void {
  for (let i = 0; i < count; i++)
    store<T>(to + i * sizeof<T>(), <T>min(max(nearest(load<f64>(from + i * 8)), low), high));
}

function narrowAll(count: i32, to: usize, from: usize): void {
  for (; count >= 4; count -= 4, to += 16, from += 32) inline.always(convertQuad<f64, f32>(to, from, f64x2(1, 1)));
  for (; count > 0; count--, to += 4, from += 8) store<f32>(to, <f32>load<f64>(from));
}

/** Converts `count` contiguous f64 to `dtype`. Integers and bool are rounded, ties to even, and clipped. */
export function encode(count: i32, dtype: Dtype, to: usize, from: usize): void {
  if (dtype == Dtype.Float64) for (let i = 0; i < count; i++) store<f64>(to + i * 8, load<f64>(from + i * 8));
  else if (dtype == Dtype.Float32) narrowAll(count, to, from);
  else if (dtype == Dtype.Float16)
    for (let i = 0; i < count; i++) store<u16>(to + i * 2, toHalf(load<f64>(from + i * 8)));
  else if (dtype == Dtype.Int8) roundAll<i8>(count, to, from, i8.MIN_VALUE, i8.MAX_VALUE);
  else if (dtype == Dtype.Int16) roundAll<i16>(count, to, from, i16.MIN_VALUE, i16.MAX_VALUE);
  else if (dtype == Dtype.Int32) roundAll<i32>(count, to, from, i32.MIN_VALUE, i32.MAX_VALUE);
  else if (dtype == Dtype.Int64) roundAll<i64>(count, to, from, -Infinity, Infinity);
  else if (dtype == Dtype.Uint8) roundAll<u8>(count, to, from, 0, u8.MAX_VALUE);
  else if (dtype == Dtype.Uint16) roundAll<u16>(count, to, from, 0, u16.MAX_VALUE);
  else if (dtype == Dtype.Uint32) roundAll<u32>(count, to, from, 0, u32.MAX_VALUE);
  else if (dtype == Dtype.Uint64) roundAll<u64>(count, to, from, 0, Infinity);
  else roundAll<u8>(count, to, from, 0, 1);
}

/** How many of n contiguous f64 are not in [low, high). */
export function countOutside(n: i32, x: usize, low: f64, high: f64): i32 {
  const lows = f64x2.splat(low),
    highs = f64x2.splat(high);
  let inside = i64x2(0, 0); // A true comparison is −1.
  for (let i = 0; i < n; i += 2) {
    const pair = i + 1 < n ? v128.load(x + i * 8) : f64x2(load<f64>(x + i * 8), NaN);
    inside = i64x2.sub(inside, v128.and(f64x2.ge(pair, lows), f64x2.lt(pair, highs)));
  }
  return n - <i32>(i64x2.extract_lane(inside, 0) + i64x2.extract_lane(inside, 1));
}
