// The innermost loop of GEMM: a tile of sums, held in registers. Each step adds a column of values, broadcast, times a
// row of vectors. Every sum takes its terms one by one, in order, so neither the tile nor the blocks change a bit.

import { IS_FUSED, multiplyAdd } from "../arithmetic";
import { entry } from "../layout";
import { Five, Four, One, Six, Three, Two } from "./numerals";
import { SUMS_STRIDE } from "./workspace";

const ZEROS: usize = memory.data(6 * SUMS_STRIDE, 64);

/** The largest tile that this engine keeps in x64's 15 usable registers. */
export let tileRows: i32 = 0;
export let tileVectors: i32 = 0;

/**
 * V8's revectoriser fuses adjacent vectors, so that 6 × 4 needs 12 sums and 3 loads. Without it V8 may keep all of a
 * step's loads alive, which leaves room for 3 × 3. An unfused product takes one register more.
 */
export function useTile(isRevectorised: bool): void {
  tileRows = (isRevectorised ? 6 : 3) - (IS_FUSED ? 0 : 1);
  tileVectors = isRevectorised || !IS_FUSED ? 4 : 3;
}

/** Stands for packed values as `Values`. Rows that lie anywhere are `usize`. */
class Packed {}

function rowStart<Values>(a: usize, aRows: usize, row: i32): usize {
  return isReference<Values>() ? 0 : a + entry(aRows, row);
}

function putRow<Vectors>(row: usize, c0: v128, c1: v128, c2: v128, c3: v128): void {
  v128.store(row, c0);
  v128.store(row, c1, 16);
  if (offsetof<Vectors>() > 2) v128.store(row, c2, 32);
  if (offsetof<Vectors>() > 3) v128.store(row, c3, 48);
}

/** Compiled for each shape, so that the sums which a shape does not store vanish, and so do all the tests. */
// prettier-ignore
function tile<T, Rows, Vectors, Values>(k: i32, a: usize, aRows: usize, b: usize, bStep: i32, sums: usize, isFirst: bool): void {
  const rows = <i32>offsetof<Rows>(), vectors = <i32>offsetof<Vectors>(), isPacked = isReference<Values>();
  const size = sizeof<T>(), zero = i64x2(0, 0);
  let from = select(ZEROS, sums, isFirst);
  let c00 = v128.load(from), c01 = v128.load(from, 16), c02 = v128.load(from, 32), c03 = v128.load(from, 48);
  let c10 = zero, c11 = zero, c12 = zero, c13 = zero;
  let c20 = zero, c21 = zero, c22 = zero, c23 = zero, c30 = zero, c31 = zero, c32 = zero, c33 = zero;
  let c40 = zero, c41 = zero, c42 = zero, c43 = zero, c50 = zero, c51 = zero, c52 = zero, c53 = zero;
  if (rows > 1) { from += SUMS_STRIDE; c10 = v128.load(from); c11 = v128.load(from, 16); c12 = v128.load(from, 32); c13 = v128.load(from, 48); }
  if (rows > 2) { from += SUMS_STRIDE; c20 = v128.load(from); c21 = v128.load(from, 16); c22 = v128.load(from, 32); c23 = v128.load(from, 48); }
  if (rows > 3) { from += SUMS_STRIDE; c30 = v128.load(from); c31 = v128.load(from, 16); c32 = v128.load(from, 32); c33 = v128.load(from, 48); }
  if (rows > 4) { from += SUMS_STRIDE; c40 = v128.load(from); c41 = v128.load(from, 16); c42 = v128.load(from, 32); c43 = v128.load(from, 48); }
  if (rows > 5) { from += SUMS_STRIDE; c50 = v128.load(from); c51 = v128.load(from, 16); c52 = v128.load(from, 32); c53 = v128.load(from, 48); }
  const step = isPacked ? <usize>rows * size : size;
  const a0 = rowStart<Values>(a, aRows, 0), a1 = rowStart<Values>(a, aRows, 1), a2 = rowStart<Values>(a, aRows, 2);
  const a3 = rowStart<Values>(a, aRows, 3), a4 = rowStart<Values>(a, aRows, 4), a5 = rowStart<Values>(a, aRows, 5);
  let p: usize = isPacked ? a : 0;
  const end = p + <usize>k * step;
  do {
    const b0 = v128.load(b), b1 = v128.load(b, 16), b2 = vectors > 2 ? v128.load(b, 32) : zero, b3 = vectors > 3 ? v128.load(b, 48) : zero;
    let x = isPacked ? v128.load_splat<T>(p) : v128.load_splat<T>(a0 + p);
    c00 = multiplyAdd<T>(x, b0, c00); c01 = multiplyAdd<T>(x, b1, c01); c02 = multiplyAdd<T>(x, b2, c02); c03 = multiplyAdd<T>(x, b3, c03);
    if (rows > 1) x = isPacked ? v128.load_splat<T>(p, sizeof<T>()) : v128.load_splat<T>(a1 + p);
    c10 = multiplyAdd<T>(x, b0, c10); c11 = multiplyAdd<T>(x, b1, c11); c12 = multiplyAdd<T>(x, b2, c12); c13 = multiplyAdd<T>(x, b3, c13);
    if (rows > 2) x = isPacked ? v128.load_splat<T>(p, 2 * sizeof<T>()) : v128.load_splat<T>(a2 + p);
    c20 = multiplyAdd<T>(x, b0, c20); c21 = multiplyAdd<T>(x, b1, c21); c22 = multiplyAdd<T>(x, b2, c22); c23 = multiplyAdd<T>(x, b3, c23);
    if (rows > 3) x = isPacked ? v128.load_splat<T>(p, 3 * sizeof<T>()) : v128.load_splat<T>(a3 + p);
    c30 = multiplyAdd<T>(x, b0, c30); c31 = multiplyAdd<T>(x, b1, c31); c32 = multiplyAdd<T>(x, b2, c32); c33 = multiplyAdd<T>(x, b3, c33);
    if (rows > 4) x = isPacked ? v128.load_splat<T>(p, 4 * sizeof<T>()) : v128.load_splat<T>(a4 + p);
    c40 = multiplyAdd<T>(x, b0, c40); c41 = multiplyAdd<T>(x, b1, c41); c42 = multiplyAdd<T>(x, b2, c42); c43 = multiplyAdd<T>(x, b3, c43);
    if (rows > 5) x = isPacked ? v128.load_splat<T>(p, 5 * sizeof<T>()) : v128.load_splat<T>(a5 + p);
    c50 = multiplyAdd<T>(x, b0, c50); c51 = multiplyAdd<T>(x, b1, c51); c52 = multiplyAdd<T>(x, b2, c52); c53 = multiplyAdd<T>(x, b3, c53);
    p += step;
    b += bStep;
  } while (p != end);
  inline.always(putRow<Vectors>(sums, c00, c01, c02, c03));
  if (rows > 1) inline.always(putRow<Vectors>(sums + SUMS_STRIDE, c10, c11, c12, c13));
  if (rows > 2) inline.always(putRow<Vectors>(sums + 2 * SUMS_STRIDE, c20, c21, c22, c23));
  if (rows > 3) inline.always(putRow<Vectors>(sums + 3 * SUMS_STRIDE, c30, c31, c32, c33));
  if (rows > 4) inline.always(putRow<Vectors>(sums + 4 * SUMS_STRIDE, c40, c41, c42, c43));
  if (rows > 5) inline.always(putRow<Vectors>(sums + 5 * SUMS_STRIDE, c50, c51, c52, c53));
}

/**
 * Adds k ≥ 1 terms to `rows` × `tileVectors` vectors of sums, whose rows are SUMS_STRIDE apart, or starts them anew.
 *
 *   a  k columns of `rows` values, packed
 *   b  k rows of vectors, `bStep` bytes apart
 */
// prettier-ignore
export function addPackedTile<T>(rows: i32, k: i32, a: usize, b: usize, bStep: i32, sums: usize, isFirst: bool): void {
  if (IS_FUSED && tileVectors == 3) {
    if (rows == 3) tile<T, Three, Three, Packed>(k, a, 0, b, bStep, sums, isFirst);
    else if (rows == 2) tile<T, Two, Three, Packed>(k, a, 0, b, bStep, sums, isFirst);
    else tile<T, One, Three, Packed>(k, a, 0, b, bStep, sums, isFirst);
  } else if (rows == 6) tile<T, Six, Four, Packed>(k, a, 0, b, bStep, sums, isFirst);
  else if (rows == 5) tile<T, Five, Four, Packed>(k, a, 0, b, bStep, sums, isFirst);
  else if (rows == 4) tile<T, Four, Four, Packed>(k, a, 0, b, bStep, sums, isFirst);
  else if (rows == 3) tile<T, Three, Four, Packed>(k, a, 0, b, bStep, sums, isFirst);
  else if (rows == 2) tile<T, Two, Four, Packed>(k, a, 0, b, bStep, sums, isFirst);
  else tile<T, One, Four, Packed>(k, a, 0, b, bStep, sums, isFirst);
}

// prettier-ignore
function scatteredTile<T, Rows, Vectors>(vectors: i32, k: i32, a: usize, aRows: usize, b: usize, sums: usize, isFirst: bool): void {
  if (vectors == 2) tile<T, Rows, Two, usize>(k, a, aRows, b, 32, sums, isFirst);
  else tile<T, Rows, Vectors, usize>(k, a, aRows, b, 16 * <i32>offsetof<Vectors>(), sums, isFirst);
}

/**
 * The same for `tileRows` × `vectors`, which is 2 or `tileVectors`.
 *
 *   a  row i is a run of k values from a + aRows[i]
 *   b  k rows of vectors, packed
 */
// prettier-ignore
export function addScatteredTile<T>(vectors: i32, k: i32, a: usize, aRows: usize, b: usize, sums: usize, isFirst: bool): void {
  if (IS_FUSED) {
    if (tileRows == 6) scatteredTile<T, Six, Four>(vectors, k, a, aRows, b, sums, isFirst);
    else scatteredTile<T, Three, Three>(vectors, k, a, aRows, b, sums, isFirst);
  } else if (tileRows == 5) scatteredTile<T, Five, Four>(vectors, k, a, aRows, b, sums, isFirst);
  else scatteredTile<T, Two, Four>(vectors, k, a, aRows, b, sums, isFirst);
}
