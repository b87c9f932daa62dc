// Packed matrix multiplication after BLIS. Rows and columns are layouts, so any tensor contraction is one call, and
// nothing is ever unfolded or transposed beforehand.

import { Dtype } from "./dtype";
import { axisStride, entry, plainLayout, tabulate } from "./layout";
import { MR, oneRow, PANEL_BYTES, twoRows } from "./microkernel";
import { packA, packB, panelStride } from "./pack";

/** Rows of A packed at once; they stay in L2. */
const MC: i32 = 160;
/** The longest sum that the micro-kernel takes; one panel of B stays in L1. */
const KC: i32 = 320;
/** Columns of B packed at once. */
const NC: i32 = 128;
/** The same where each column is contiguous, and width buys no longer reads. */
const NARROW_NC: i32 = 32;

// The workspace, as byte offsets.
const PACKED_A: usize = 0;
const PACKED_B: usize = PACKED_A + MC * KC * 8;
const EDGE_TILE: usize = PACKED_B + (KC + 1) * NC * 8;
const A_ROWS: usize = EDGE_TILE + MR * PANEL_BYTES;
const C_ROWS: usize = A_ROWS + MC * 4;
const A_COLUMNS: usize = C_ROWS + MC * 4;
const B_ROWS: usize = A_COLUMNS + KC * 4;
const B_COLUMNS: usize = B_ROWS + KC * 4;
const PLAIN_LAYOUTS: usize = B_COLUMNS + NC * 4;

/** Globals belong to an instance, so each thread has its own. */
let workspace: usize = 0;

export function workspaceBytes(): usize {
  return PLAIN_LAYOUTS + 5 * 16;
}

/** Lends this thread `workspaceBytes()` bytes, 64-byte aligned, for all later products. */
export function useWorkspace(address: usize): void {
  workspace = address;
}

/** The size of the fewest equal blocks, each a multiple of 16 and at most `limit`, that cover `size`. */
function evenBlock(size: i32, limit: i32): i32 {
  const blocks = (size + limit - 1) / limit;
  return ((size + blocks - 1) / blocks + 15) & ~15;
}

function putEdge<T>(c: usize, from: usize, bytes: i32, accumulate: bool): void {
  for (let at = 0; at < bytes; at += <i32>sizeof<T>()) {
    store<T>(c + at, accumulate ? load<T>(c + at) + load<T>(from + at) : load<T>(from + at));
  }
}

/** An m × n block of C ← (or +=) the product of the packed blocks. */
function multiplyPacked<T>(m: i32, n: i32, k: i32, c: usize, accumulate: bool): void {
  const rows = workspace + C_ROWS;
  const edge = workspace + EDGE_TILE;
  let b = workspace + PACKED_B;
  for (let left = n * <i32>sizeof<T>(); left > 0; left -= PANEL_BYTES, c += PANEL_BYTES, b += panelStride(k)) {
    const whole = left >= PANEL_BYTES;
    let a = workspace + PACKED_A;
    for (let i = 0; i < m; i += MR, a += MR * k * sizeof<T>()) {
      const top = c + entry(rows, i);
      const bottom = c + entry(rows, i + 1);
      if (i + 1 < m) twoRows<T>(k, a, b, whole ? top : edge, whole ? bottom : edge + PANEL_BYTES, whole && accumulate);
      else oneRow<T>(k, a, b, whole ? top : edge, whole && accumulate);
      if (whole) continue;
      putEdge<T>(top, edge, left, accumulate);
      if (i + 1 < m) putEdge<T>(bottom, edge + PANEL_BYTES, left, accumulate);
    }
  }
}

/**
 * C ← α·A·(scale·B), or C += the same, computed in f32 if `single` and in f64 otherwise. m, n, k ≥ 1.
 *
 *   A  m × k   f64; `aRows` and `aColumns` are layouts
 *   B  k × n   of `dtype`; see `loadOne` for those that take the scale
 *   C  m × n   in the precision of the computation; each row is contiguous; overlaps neither A nor B
 *
 * Without `accumulate`, C is only written. The order of each sum depends on k alone.
 */
// prettier-ignore
export function contract(
  single: bool, m: i32, n: i32, k: i32,
  alpha: f64, a: usize, aRows: usize, aColumns: usize,
  dtype: Dtype, scale: f64, b: usize, bRows: usize, bColumns: usize,
  accumulate: bool, c: usize, cRows: usize,
): void {
  const w = workspace;
  const mc = evenBlock(m, MC);
  const kc = evenBlock(k, KC);
  const nc = abs(axisStride(bRows, 0)) < abs(axisStride(bColumns, 0)) ? NARROW_NC : NC;
  for (let i = 0; i < m; i += mc) {
    const height = min(mc, m - i);
    tabulate(w + A_ROWS, aRows, i, height);
    tabulate(w + C_ROWS, cRows, i, height);
    for (let p = 0; p < k; p += kc) {
      const depth = min(kc, k - p);
      tabulate(w + A_COLUMNS, aColumns, p, depth);
      tabulate(w + B_ROWS, bRows, p, depth);
      if (single) packA<f32>(w + PACKED_A, height, depth, a, w + A_ROWS, w + A_COLUMNS, alpha);
      else packA<f64>(w + PACKED_A, height, depth, a, w + A_ROWS, w + A_COLUMNS, alpha);
      for (let j = 0; j < n; j += nc) {
        const width = min(nc, n - j);
        tabulate(w + B_COLUMNS, bColumns, j, width);
        if (single) {
          packB<f32>(w + PACKED_B, depth, width, dtype, b, w + B_ROWS, w + B_COLUMNS, scale);
          multiplyPacked<f32>(height, width, depth, c + j * 4, accumulate || p > 0);
        } else {
          packB<f64>(w + PACKED_B, depth, width, dtype, b, w + B_ROWS, w + B_COLUMNS, scale);
          multiplyPacked<f64>(height, width, depth, c + j * 8, accumulate || p > 0);
        }
      }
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
  const at = workspace + PLAIN_LAYOUTS;
  contract(
    false, m, n, k,
    alpha, a, plainLayout(at, m, rsA * 8), plainLayout(at + 16, k, csA * 8),
    Dtype.Float64, 1, b, plainLayout(at + 32, k, rsB * 8), plainLayout(at + 48, n, csB * 8),
    accumulate, c, plainLayout(at + 64, m, ldC * 8),
  );
}

/** Runs the micro-kernel on panels in L1 and returns the operations done: the ceiling that passes are measured by. */
export function exerciseMicrokernel(repeats: i32): f64 {
  const edge = workspace + EDGE_TILE;
  memory.fill(workspace, 0, EDGE_TILE);
  for (let i = 0; i < repeats; i++)
    twoRows<f64>(KC, workspace + PACKED_A, workspace + PACKED_B, edge, edge + PANEL_BYTES, false);
  return <f64>repeats * <f64>(2 * KC * MR * (PANEL_BYTES / 8));
}
