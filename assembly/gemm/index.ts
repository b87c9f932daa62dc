// Matrix multiplication after BLIS. Rows and columns are layouts, so any tensor contraction is one call, and nothing is
// ever unfolded or transposed beforehand. A, the small factor, is packed. B is read along whichever way it lies.

import { Dtype } from "../dtype";
import { plainLayout, tabulate } from "../layout";
import { multiplyByColumns } from "./by-columns";
import { multiplyByRows } from "./by-rows";
import { addPackedTile, tileRows, tileVectors } from "./microkernel";
import { describeB, isReadable } from "./operand";
import {
  aColumns,
  aRows,
  bRows,
  cRows,
  evenBlock,
  KC,
  KS,
  MC,
  PACKED_ENTRIES,
  packedA,
  plainLayouts,
  strip,
  STRIP_ROW,
  sums,
} from "./workspace";

/**
 * C ← α·A·(scale·B), or C += the same, computed in f32 if `single` and in f64 otherwise. m, n, k ≥ 1.
 *
 *   A  m × k   f64; its rows and columns are given as layouts
 *   B  k × n   of `dtype`; see `loadOne` for those that take the scale
 *   C  m × n   in the precision of the computation; each row is contiguous; overlaps neither A nor B
 *
 * Without `accumulate`, C is only written. The order of each sum depends on m and k alone.
 */
// prettier-ignore
export function contract(
  single: bool, m: i32, n: i32, k: i32,
  alpha: f64, a: usize, aRowLayout: usize, aColumnLayout: usize,
  dtype: Dtype, scale: f64, b: usize, bRowLayout: usize, bColumnLayout: usize,
  accumulate: bool, c: usize, cRowLayout: usize,
): void {
  describeB(dtype, scale, b, bRowLayout, bColumnLayout, <i64>k * n);
  const isByColumns = single ? isReadable<f32>(bRowLayout) : isReadable<f64>(bRowLayout);
  const mc = evenBlock(m, MC, 4);
  const kc = evenBlock(k, min(KC, (PACKED_ENTRIES / mc) & ~3), 4);
  for (let i = 0; i < m; i += mc) {
    const height = min(mc, m - i);
    tabulate(aRows, aRowLayout, i, height);
    tabulate(cRows, cRowLayout, i, height);
    for (let p = 0; p < k; p += kc) {
      const depth = min(kc, k - p), adds = accumulate || p > 0;
      tabulate(aColumns, aColumnLayout, p, depth);
      tabulate(bRows, bRowLayout, p, depth);
      if (isByColumns && single) multiplyByColumns<f32>(height, n, p, depth, alpha, a, adds, c);
      else if (isByColumns) multiplyByColumns<f64>(height, n, p, depth, alpha, a, adds, c);
      else if (single) multiplyByRows<f32>(height, n, p, depth, alpha, a, adds, c);
      else multiplyByRows<f64>(height, n, p, depth, alpha, a, adds, c);
    }
  }
}

/**
 * C ← α·A·B, or C += the same, on f64 matrices. Strides count entries and may be negative: A's entry (i, p) is
 * element i·rsA + p·csA, and C's rows are contiguous and ldC apart. An empty product leaves C alone.
 */
// prettier-ignore
export function gemm(
  m: i32, n: i32, k: i32,
  alpha: f64, a: usize, rsA: i32, csA: i32,
  b: usize, rsB: i32, csB: i32,
  accumulate: bool, c: usize, ldC: i32,
): void {
  if (m == 0 || n == 0 || k == 0) return;
  const at = plainLayouts;
  contract(
    false, m, n, k,
    alpha, a, plainLayout(at, m, rsA * 8), plainLayout(at + 8, k, csA * 8),
    Dtype.Float64, 1, b, plainLayout(at + 16, k, rsB * 8), plainLayout(at + 24, n, csB * 8),
    accumulate, c, plainLayout(at + 32, m, ldC * 8),
  );
}

/** Runs the micro-kernel on panels in L1 and returns the operations done: the ceiling that passes are measured by. */
export function exerciseMicrokernel(repeats: i32): f64 {
  memory.fill(strip, 0, KS * STRIP_ROW);
  memory.fill(packedA, 0, tileRows * KS * 8);
  for (let i = 0; i < repeats; i++) addPackedTile<f64>(tileRows, KS, packedA, strip, 16 * tileVectors, sums, true);
  return <f64>repeats * <f64>(4 * KS * tileRows * tileVectors);
}
