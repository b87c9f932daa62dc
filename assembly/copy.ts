// Copies between strided tensors. The two layouts of a call have the same sizes, and hold `count` entries.

import { convertQuad, Dtype, Half, itemBytes, loadOne } from "./dtype";
import { axisSize, axisStride, offsetOf } from "./layout";

function decodeRun<S>(n: i32, to: usize, toStride: i32, from: usize, fromStride: i32, scale: f64): void {
  if (toStride == 8 && fromStride == <i32>itemBytes<S>()) {
    const scales = f64x2.splat(scale);
    for (; n >= 4; n -= 4, to += 32, from += 4 * itemBytes<S>()) inline.always(convertQuad<S, f64>(to, from, scales));
  }
  for (; n > 0; n--, to += toStride, from += fromStride) store<f64>(to, loadOne<S>(from, scale));
}

/** Finding an offset takes divisions, so that is done once for each plane of the two fastest axes. */
function decodeAs<S>(count: i32, to: usize, toLayout: usize, from: usize, fromLayout: usize, scale: f64): void {
  const n = axisSize(toLayout, 0);
  const runs = count > n ? axisSize(toLayout, 1) : 1;
  for (let index = 0; index < count; index += n * runs) {
    let y = to + offsetOf(toLayout, index);
    let x = from + offsetOf(fromLayout, index);
    for (let run = 0; run < runs; run++, y += axisStride(toLayout, 1), x += axisStride(fromLayout, 1))
      inline.always(decodeRun<S>(n, y, axisStride(toLayout, 0), x, axisStride(fromLayout, 0), scale));
  }
}

/** Converts entries of `dtype` to f64. See `loadOne` for those that take the scale. */
export function decode(
  count: i32,
  to: usize,
  toLayout: usize,
  dtype: Dtype,
  from: usize,
  fromLayout: usize,
  scale: f64,
): void {
  if (dtype == Dtype.Float64) decodeAs<f64>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Float32) decodeAs<f32>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Float16) decodeAs<Half>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Int8) decodeAs<i8>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Int16) decodeAs<i16>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Int32) decodeAs<i32>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Int64) decodeAs<i64>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Uint8) decodeAs<u8>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Uint16) decodeAs<u16>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Uint32) decodeAs<u32>(count, to, toLayout, from, fromLayout, scale);
  else if (dtype == Dtype.Uint64) decodeAs<u64>(count, to, toLayout, from, fromLayout, scale);
  else decodeAs<bool>(count, to, toLayout, from, fromLayout, scale);
}

function moveRun<T>(n: i32, to: usize, toStride: i32, from: usize, fromStride: i32): void {
  if (toStride == <i32>sizeof<T>() && fromStride == toStride) {
    const lanes = 16 / <i32>sizeof<T>();
    for (; n >= lanes; n -= lanes, to += 16, from += 16) v128.store(to, v128.load(from));
  }
  for (; n > 0; n--, to += toStride, from += fromStride) store<T>(to, load<T>(from));
}

/** Copies entries of 1, 2, 4 or 8 bytes unchanged. */
export function move(count: i32, to: usize, toLayout: usize, bytes: i32, from: usize, fromLayout: usize): void {
  const n = axisSize(toLayout, 0);
  const step = axisStride(toLayout, 0);
  const stride = axisStride(fromLayout, 0);
  for (let index = 0; index < count; index += n) {
    const y = to + offsetOf(toLayout, index);
    const x = from + offsetOf(fromLayout, index);
    if (bytes == 8) moveRun<u64>(n, y, step, x, stride);
    else if (bytes == 4) moveRun<u32>(n, y, step, x, stride);
    else if (bytes == 2) moveRun<u16>(n, y, step, x, stride);
    else moveRun<u8>(n, y, step, x, stride);
  }
}

/** Reverses the bytes of each of `count` contiguous entries of 1, 2, 4 or 8 bytes. */
export function swapBytes(count: i32, bytes: i32, x: usize): void {
  const reversed = v128.xor(i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15), i8x16.splat(<i8>(bytes - 1)));
  const end = x + count * bytes;
  for (; x + 16 <= end; x += 16) v128.store(x, i8x16.swizzle(v128.load(x), reversed));
  for (; x < end; x += bytes) {
    if (bytes == 8) store<u64>(x, bswap(load<u64>(x)));
    else if (bytes == 4) store<u32>(x, bswap(load<u32>(x)));
    else if (bytes == 2) store<u16>(x, bswap(load<u16>(x)));
  }
}
