// The one place where the two modules differ. The fused module rounds a·b + c once on a CPU that can, and twice on any
// other. The portable one always rounds twice, so its bits are the same everywhere.

export const IS_FUSED: bool = ASC_FEATURE_RELAXED_SIMD != 0;

/** a·b + c, in lanes of T. */
export function multiplyAdd<T>(a: v128, b: v128, c: v128): v128 {
  if (ASC_FEATURE_RELAXED_SIMD) return v128.relaxed_madd<T>(a, b, c);
  else return v128.add<T>(v128.mul<T>(a, b), c);
}
