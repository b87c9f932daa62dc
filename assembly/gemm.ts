// Packed matrix multiplication after BLIS. Rows and columns are layouts, so any tensor contraction is one call, and
// nothing is ever unfolded or transposed beforehand.

import { Dtype, dtypeBytes } from "./dtype";
import { axisStride, entry, PADDING, plainLayout, tabulate } from "./layout";
import { MR, multiplyTile, ROW_BYTES, tileRows, tileVectors } from "./microkernel";
import { packA, packB } from "./pack";
import { endReadAhead, planReadAhead, readAhead } from "./read-ahead";

/** A is packed MC × KC at a time, and stays in L2. */
const MC: i32 = 160;
const KC: i32 = 384;
/** B is packed a strip of KS rows of ROW_BYTES at a time, and used at once, so it never leaves L1. */
const KS: i32 = 96;
/** Columns of B that are taken together where its rows are contiguous, so that those are read as streams. */
const NC: i32 = 240;
/** A smaller B is likely to be in the cache, and entries under four bytes come from memory fast enough. */
const READ_AHEAD_BYTES: i32 = 1 << 17;

// The workspace, as byte offsets.
const PACKED_A: usize = 0;
const PACKED_B: usize = PACKED_A + MC * KC * 8;
const EDGE_TILE: usize = PACKED_B + KS * ROW_BYTES;
const EDGE_ROWS: usize = EDGE_TILE + MR * 64;
const PANEL_HEIGHTS: usize = EDGE_ROWS + 64;
const A_ROWS: usize = PANEL_HEIGHTS + MC * 4;
const C_ROWS: usize = A_ROWS + (MC + PADDING) * 4;
const A_COLUMNS: usize = C_ROWS + (MC + PADDING) * 4;
const B_ROWS: usize = A_COLUMNS + (KC + PADDING) * 4;
const B_COLUMNS: usize = B_ROWS + (KC + PADDING) * 4;
const PLAIN_LAYOUTS: usize = B_COLUMNS + (2 * NC + PADDING) * 4;

/** Globals belong to an instance, so each thread has its own. */
let workspace: usize = 0;

export function workspaceBytes(): usize {
  return PLAIN_LAYOUTS + 5 * 16;
}

/** Lends this thread `workspaceBytes()` bytes, 64-byte aligned, for all later products. */
export function useWorkspace(address: usize): void {
  workspace = address;
  for (let i = 0; i < MR; i++) store<i32>(address + EDGE_ROWS + i * 4, i * 64);
}

function blockCount(size: i32, limit: i32): i32 {
  return (size + limit - 1) / limit;
}

/** The size of the fewest equal blocks, each a multiple of 4 and at most `limit`, that cover `size`. */
function evenBlock(size: i32, limit: i32): i32 {
  return (blockCount(size, blockCount(size, limit)) + 3) & ~3;
}

/** Packs the tabulated m × k block of A as panels of nearly equal height, since a low tile is slow. Returns their count. */
function packPanels<T>(m: i32, k: i32, a: usize, alpha: f64): i32 {
  const w = workspace;
  const panels = blockCount(m, tileRows);
  for (let panel = 0, i = 0; panel < panels; panel++) {
    const height = blockCount(m - i, panels - panel);
    store<i32>(w + PANEL_HEIGHTS + panel * 4, height);
    packA<T>(w + PACKED_A + i * k * sizeof<T>(), height, k, a, w + A_ROWS + i * 4, w + A_COLUMNS, alpha);
    i += height;
  }
  return panels;
}

function putEdge<T>(c: usize, from: usize, bytes: i32, accumulate: bool): void {
  for (let at = 0; at < bytes; at += <i32>sizeof<T>()) {
    store<T>(c + at, accumulate ? load<T>(c + at) + load<T>(from + at) : load<T>(from + at));
  }
}

/** n columns of C ← (or +=) the k columns from `first` of the packed A, which has `depth`, times the packed strip of B. */
function multiplyStrip<T>(panels: i32, depth: i32, first: i32, k: i32, n: i32, c: usize, accumulate: bool): void {
  const w = workspace;
  const bytes = n * <i32>sizeof<T>();
  const tileBytes = 16 * tileVectors;
  for (let panel = 0, row = 0; panel < panels; panel++) {
    const height = entry(w + PANEL_HEIGHTS, panel);
    const a = w + PACKED_A + (row * depth + first * height) * sizeof<T>();
    const cRows = w + C_ROWS + row * 4;
    for (let at = 0; at < bytes; at += tileBytes) {
      inline.always(readAhead());
      if (at + tileBytes <= bytes) {
        inline.always(multiplyTile<T>(height, k, a, w + PACKED_B + at, c + at, cRows, accumulate));
        continue;
      }
      multiplyTile<T>(height, k, a, w + PACKED_B + at, w + EDGE_TILE, w + EDGE_ROWS, false);
      for (let i = 0; i < height; i++)
        putEdge<T>(c + entry(cRows, i) + at, w + EDGE_TILE + i * 64, bytes - at, accumulate);
    }
    row += height;
  }
}

// prettier-ignore
function contractIn<T>(
  m: i32, n: i32, k: i32,
  alpha: f64, a: usize, aRows: usize, aColumns: usize,
  dtype: Dtype, scale: f64, b: usize, bRows: usize, bColumns: usize,
  accumulate: bool, c: usize, cRows: usize,
): void {
  const w = workspace, rows = w + B_ROWS, columns = w + B_COLUMNS;
  const size = <i32>sizeof<T>(), stripColumns = ROW_BYTES / size, itemBytes = dtypeBytes(dtype);
  const isTransposed = abs(axisStride(bRows, 0)) < abs(axisStride(bColumns, 0));
  const readsAhead = itemBytes >= 4 && <i64>n * k * itemBytes >= READ_AHEAD_BYTES;
  const mc = evenBlock(m, MC), ks = evenBlock(k, KS), kc = ks * (KC / KS), nc = isTransposed ? stripColumns : NC;

  for (let i = 0; i < m; i += mc) {
    const height = min(mc, m - i);
    tabulate(w + A_ROWS, aRows, i, height);
    tabulate(w + C_ROWS, cRows, i, height);
    for (let p = 0; p < k; p += kc) {
      const depth = min(kc, k - p);
      tabulate(w + A_COLUMNS, aColumns, p, depth);
      tabulate(rows, bRows, p, depth);
      const panels = packPanels<T>(height, depth, a, alpha);
      const tiles = panels * blockCount(nc * size, 16 * tileVectors);
      for (let j = 0; j < n; j += nc) {
        const width = min(nc, n - j), next = readsAhead ? min(nc, n - j - width) : 0;
        tabulate(columns, bColumns, j, width + next);
        if (readsAhead && isTransposed) planReadAhead(b, itemBytes, columns + width * 4, next, rows, depth, tiles * blockCount(depth, ks));
        for (let q = 0; q < depth; q += ks) {
          const terms = min(ks, depth - q), later = min(ks, depth - q - terms);
          if (readsAhead && !isTransposed) {
            if (later > 0) planReadAhead(b, itemBytes, rows + (q + terms) * 4, later, columns, width, tiles);
            else planReadAhead(b, itemBytes, rows, min(ks, depth), columns + width * 4, next, tiles);
          }
          for (let s = 0; s < width; s += stripColumns) {
            const count = min(stripColumns, width - s);
            packB<T>(w + PACKED_B, terms, count, dtype, b, rows + q * 4, columns + s * 4, scale);
            multiplyStrip<T>(panels, depth, q, terms, count, c + (j + s) * size, accumulate || p + q > 0);
          }
        }
      }
    }
  }
  endReadAhead();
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
  if (single) contractIn<f32>(m, n, k, alpha, a, aRows, aColumns, dtype, scale, b, bRows, bColumns, accumulate, c, cRows);
  else contractIn<f64>(m, n, k, alpha, a, aRows, aColumns, dtype, scale, b, bRows, bColumns, accumulate, c, cRows);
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
  memory.fill(workspace, 0, EDGE_TILE);
  for (let i = 0; i < repeats; i++)
    multiplyTile<f64>(
      tileRows,
      KS,
      workspace + PACKED_A,
      workspace + PACKED_B,
      workspace + EDGE_TILE,
      workspace + EDGE_ROWS,
      false,
    );
  return <f64>repeats * <f64>(4 * KS * tileRows * tileVectors);
}
