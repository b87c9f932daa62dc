// Reading any real dtype as floating point. A type parameter S names the stored type.

/** The order is that of ITEM_BYTES in src/base/dtype.ts. */
export const enum Dtype {
  Float64,
  Float32,
  Float16,
  Int8,
  Int16,
  Int32,
  Int64,
  Uint8,
  Uint16,
  Uint32,
  Uint64,
  Bool,
}

/** Stands for float16 as S: the only reference type that S may be. */
export class Half {}

export function itemBytes<S>(): usize {
  return isReference<S>() ? 2 : sizeof<S>();
}

/** Four float16 values, one in the low half of each lane, as float32. */
function widenHalves(halves: v128): v128 {
  const magnitude = i32x4.shl(v128.and(halves, i32x4.splat(0x7fff)), 13);
  const normal = i32x4.add(magnitude, i32x4.splat(112 << 23));
  const subnormal = f32x4.mul(f32x4.convert_i32x4_s(magnitude), f32x4.splat(reinterpret<f32>((127 - 37) << 23)));
  const finite = v128.bitselect(subnormal, normal, i32x4.lt_s(magnitude, i32x4.splat(1 << 23)));
  const notFinite = v128.and(i32x4.ge_s(magnitude, i32x4.splat(31 << 23)), i32x4.splat(255 << 23));
  return v128.or(v128.or(finite, notFinite), i32x4.shl(i32x4.shr_u(halves, 15), 31));
}

/** One entry. Only float32 and the 8-byte types reach magnitudes that need a scale; the others ignore it. */
export function loadOne<S>(at: usize, scale: f64): f64 {
  if (isReference<S>()) return f32x4.extract_lane(widenHalves(i32x4.splat(load<u16>(at))), 0);
  else if (isBoolean<S>()) return load<u8>(at) != 0 ? 1 : 0;
  else if (isFloat<S>() || sizeof<S>() == 8) return <f64>load<S>(at) * scale;
  else return <f64>load<S>(at);
}

/** Two adjacent entries of an 8-byte type, as f64x2. */
export function loadPair<S>(at: usize, scale: v128): v128 {
  if (isFloat<S>()) return f64x2.mul(v128.load(at), scale);
  else if (isSigned<S>()) return f64x2.mul(f64x2(<f64>load<i64>(at), <f64>load<i64>(at, 8)), scale);
  else return f64x2.mul(f64x2(<f64>load<u64>(at), <f64>load<u64>(at, 8)), scale);
}

/** Four adjacent entries in 32-bit lanes, which `storeQuad` finishes. An 8-byte type is rounded to float32. */
export function loadQuad<S>(at: usize, scale: v128): v128 {
  if (isReference<S>()) return widenHalves(v128.load16x4_u(at));
  else if (sizeof<S>() == 8) return narrowPairs(loadPair<S>(at, scale), loadPair<S>(at + 16, scale));
  else if (sizeof<S>() == 4) return v128.load(at);
  else if (sizeof<S>() == 2) return isSigned<S>() ? v128.load16x4_s(at) : v128.load16x4_u(at);
  else if (isBoolean<S>()) return i32x4.min_u(i32x4.extend_low_i16x8_u(v128.load8x8_u(at)), i32x4.splat(1));
  else if (isSigned<S>()) return i32x4.extend_low_i16x8_s(v128.load8x8_s(at));
  else return i32x4.extend_low_i16x8_u(v128.load8x8_u(at));
}

function narrowPairs(low: v128, high: v128): v128 {
  return i64x2.shuffle(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2);
}

/** The low two lanes of a quad, as f64x2. */
function widenLow<S>(quad: v128, scale: v128): v128 {
  if (isReference<S>()) return f64x2.promote_low_f32x4(quad);
  else if (isFloat<S>()) return f64x2.mul(f64x2.promote_low_f32x4(quad), scale);
  else if (sizeof<S>() == 4 && !isSigned<S>()) return f64x2.convert_low_i32x4_u(quad);
  else return f64x2.convert_low_i32x4_s(quad);
}

/** Stores a quad from `loadQuad<S>` as four values of T. An 8-byte S reaches f64 through `loadPair` instead. */
export function storeQuad<S, T>(at: usize, quad: v128, scale: v128): void {
  if (sizeof<T>() == 8) {
    v128.store(at, widenLow<S>(quad, scale));
    v128.store(at, widenLow<S>(i32x4.shuffle(quad, quad, 2, 3, 2, 3), scale), 16);
  } else if (isReference<S>() || sizeof<S>() == 8) {
    v128.store(at, quad);
  } else if (isFloat<S>()) {
    // The scale itself may lie outside float32's range.
    const high = i32x4.shuffle(quad, quad, 2, 3, 2, 3);
    const isScaled = f64x2.extract_lane(scale, 0) != 1;
    if (isScaled) quad = narrowPairs(widenLow<S>(quad, scale), widenLow<S>(high, scale));
    v128.store(at, quad);
  } else {
    v128.store(at, sizeof<S>() == 4 && !isSigned<S>() ? f32x4.convert_i32x4_u(quad) : f32x4.convert_i32x4_s(quad));
  }
}

/** Converts four adjacent entries of S to four of T. */
export function convertQuad<S, T>(to: usize, from: usize, scale: v128): void {
  if (sizeof<S>() == 8 && sizeof<T>() == 8) {
    v128.store(to, loadPair<S>(from, scale));
    v128.store(to, loadPair<S>(from + 16, scale), 16);
  } else {
    storeQuad<S, T>(to, loadQuad<S>(from, scale), scale);
  }
}

/** Converts eight adjacent entries of S to eight of T. Where it can, it takes the shape that V8 widens to 256 bits. */
export function convertOctet<S, T>(to: usize, from: usize, scale: v128): void {
  if (isInteger<S>() && !isBoolean<S>() && sizeof<S>() <= 2 && sizeof<T>() == 4) {
    const shorts = sizeof<S>() == 2 ? v128.load(from) : isSigned<S>() ? v128.load8x8_s(from) : v128.load8x8_u(from);
    const low = isSigned<S>() ? i32x4.extend_low_i16x8_s(shorts) : i32x4.extend_low_i16x8_u(shorts);
    const high = isSigned<S>() ? i32x4.extend_high_i16x8_s(shorts) : i32x4.extend_high_i16x8_u(shorts);
    v128.store(to, f32x4.convert_i32x4_s(low));
    v128.store(to, f32x4.convert_i32x4_s(high), 16);
  } else {
    inline.always(convertQuad<S, T>(to, from, scale));
    inline.always(convertQuad<S, T>(to + 4 * sizeof<T>(), from + 4 * itemBytes<S>(), scale));
  }
}

/** From each 32-bit lane, the `index`-th of the short integers that it holds, as a quad for `storeQuad`. */
export function unpackQuad<S>(words: v128, index: i32): v128 {
  const bits = 8 * <i32>sizeof<S>();
  if (isSigned<S>()) return i32x4.shr_s(i32x4.shl(words, 32 - bits * (index + 1)), 32 - bits);
  const shifted = index == 0 ? words : i32x4.shr_u(words, bits * index);
  return bits * (index + 1) == 32 ? shifted : v128.and(shifted, i32x4.splat((1 << bits) - 1));
}
