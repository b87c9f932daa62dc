// The innermost loop of GEMM: a tile of C, held in registers while it takes a sum. A tile's shape changes no bit.

import { IS_FUSED, multiplyAdd } from "./arithmetic";
import { entry } from "./layout";
import { Five, Four, One, Six, Three, Two } from "./numerals";

/** The most rows in any tile. */
export const MR: i32 = 6;
/** The length of a packed row of B, which holds whole tiles of three or of four vectors. */
export const ROW_BYTES: i32 = 192;

const ZEROS: usize = memory.data(64, 64);

/** The largest tile that this engine keeps in x64's 15 usable registers. */
export let tileRows: i32 = 0;
export let tileVectors: i32 = 0;

/**
 * V8's revectoriser fuses adjacent vectors, so that 6 × 4 needs 12 sums and 3 loads. Without it V8 may keep all of a
 * step's loads alive, which leaves room for 3 × 3, or for 2 × 4 and the product of an unfused multiply.
 */
export function useTile(isRevectorised: bool): void {
  tileRows = isRevectorised ? (IS_FUSED ? 6 : 5) : IS_FUSED ? 3 : 2;
  tileVectors = isRevectorised || !IS_FUSED ? 4 : 3;
}

/** Stores one row of a tile. A branch, or a second base pointer, would cost the revectoriser much of its gain. */
function putRow<T>(vectors: i32, c: usize, accumulate: bool, c0: v128, c1: v128, c2: v128, c3: v128): void {
  const addend = select(c, ZEROS, accumulate);
  c0 = v128.add<T>(v128.load(addend), c0);
  c1 = v128.add<T>(v128.load(addend, 16), c1);
  c2 = v128.add<T>(v128.load(addend, 32), c2);
  if (vectors > 3) c3 = v128.add<T>(v128.load(addend, 48), c3);
  v128.store(c, c0);
  v128.store(c, c1, 16);
  v128.store(c, c2, 32);
  if (vectors > 3) v128.store(c, c3, 48);
}

/** Compiled for each shape, so that the sums which a shape does not store vanish, and so do all the tests. */
// prettier-ignore
function tile<T, Rows, Vectors>(k: i32, a: usize, b: usize, c: usize, cRows: usize, accumulate: bool): void {
  const rows = <i32>offsetof<Rows>(), vectors = <i32>offsetof<Vectors>(), zero = i64x2(0, 0);
  let c00 = zero, c01 = zero, c02 = zero, c03 = zero, c10 = zero, c11 = zero, c12 = zero, c13 = zero;
  let c20 = zero, c21 = zero, c22 = zero, c23 = zero, c30 = zero, c31 = zero, c32 = zero, c33 = zero;
  let c40 = zero, c41 = zero, c42 = zero, c43 = zero, c50 = zero, c51 = zero, c52 = zero, c53 = zero;
  const end = b + k * ROW_BYTES;
  do {
    const b0 = v128.load(b), b1 = v128.load(b, 16), b2 = v128.load(b, 32), b3 = vectors > 3 ? v128.load(b, 48) : zero;
    let x = v128.load_splat<T>(a);
    c00 = multiplyAdd<T>(x, b0, c00); c01 = multiplyAdd<T>(x, b1, c01); c02 = multiplyAdd<T>(x, b2, c02); c03 = multiplyAdd<T>(x, b3, c03);
    if (rows > 1) x = v128.load_splat<T>(a, sizeof<T>());
    c10 = multiplyAdd<T>(x, b0, c10); c11 = multiplyAdd<T>(x, b1, c11); c12 = multiplyAdd<T>(x, b2, c12); c13 = multiplyAdd<T>(x, b3, c13);
    if (rows > 2) x = v128.load_splat<T>(a, 2 * sizeof<T>());
    c20 = multiplyAdd<T>(x, b0, c20); c21 = multiplyAdd<T>(x, b1, c21); c22 = multiplyAdd<T>(x, b2, c22); c23 = multiplyAdd<T>(x, b3, c23);
    if (rows > 3) x = v128.load_splat<T>(a, 3 * sizeof<T>());
    c30 = multiplyAdd<T>(x, b0, c30); c31 = multiplyAdd<T>(x, b1, c31); c32 = multiplyAdd<T>(x, b2, c32); c33 = multiplyAdd<T>(x, b3, c33);
    if (rows > 4) x = v128.load_splat<T>(a, 4 * sizeof<T>());
    c40 = multiplyAdd<T>(x, b0, c40); c41 = multiplyAdd<T>(x, b1, c41); c42 = multiplyAdd<T>(x, b2, c42); c43 = multiplyAdd<T>(x, b3, c43);
    if (rows > 5) x = v128.load_splat<T>(a, 5 * sizeof<T>());
    c50 = multiplyAdd<T>(x, b0, c50); c51 = multiplyAdd<T>(x, b1, c51); c52 = multiplyAdd<T>(x, b2, c52); c53 = multiplyAdd<T>(x, b3, c53);
    a += rows * sizeof<T>();
    b += ROW_BYTES;
  } while (b != end);
  inline.always(putRow<T>(vectors, c + entry(cRows, 0), accumulate, c00, c01, c02, c03));
  if (rows > 1) inline.always(putRow<T>(vectors, c + entry(cRows, 1), accumulate, c10, c11, c12, c13));
  if (rows > 2) inline.always(putRow<T>(vectors, c + entry(cRows, 2), accumulate, c20, c21, c22, c23));
  if (rows > 3) inline.always(putRow<T>(vectors, c + entry(cRows, 3), accumulate, c30, c31, c32, c33));
  if (rows > 4) inline.always(putRow<T>(vectors, c + entry(cRows, 4), accumulate, c40, c41, c42, c43));
  if (rows > 5) inline.always(putRow<T>(vectors, c + entry(cRows, 5), accumulate, c50, c51, c52, c53));
}

/**
 * C ← (or +=) a·b, for one tile of up to `tileRows` rows.
 *
 *   a  k columns of `rows` entries; k ≥ 1
 *   b  k rows, ROW_BYTES apart
 *   C  row i starts at c + cRows[i]
 */
export function multiplyTile<T>(rows: i32, k: i32, a: usize, b: usize, c: usize, cRows: usize, accumulate: bool): void {
  if (tileVectors == 3) {
    if (rows == 3) tile<T, Three, Three>(k, a, b, c, cRows, accumulate);
    else if (rows == 2) tile<T, Two, Three>(k, a, b, c, cRows, accumulate);
    else tile<T, One, Three>(k, a, b, c, cRows, accumulate);
  } else if (rows == 6) tile<T, Six, Four>(k, a, b, c, cRows, accumulate);
  else if (rows == 5) tile<T, Five, Four>(k, a, b, c, cRows, accumulate);
  else if (rows == 4) tile<T, Four, Four>(k, a, b, c, cRows, accumulate);
  else if (rows == 3) tile<T, Three, Four>(k, a, b, c, cRows, accumulate);
  else if (rows == 2) tile<T, Two, Four>(k, a, b, c, cRows, accumulate);
  else tile<T, One, Four>(k, a, b, c, cRows, accumulate);
}
