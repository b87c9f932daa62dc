// Copies blocks of GEMM's operands into the order in which the micro-kernel reads them. `rows` and `columns` are tables
// from `tabulate`: entry (i, j) of a block lies at base + rows[i] + columns[j].

import { convertQuad, Dtype, Half, itemBytes, loadOne, loadPair, loadQuad, storeQuad } from "./dtype";
import { entry } from "./layout";
import { MR, PANEL_BYTES } from "./microkernel";

/** Packs α times an m × k block of f64 into panels of MR rows, column after column. */
export function packA<T>(to: usize, m: i32, k: i32, base: usize, rows: usize, columns: usize, alpha: f64): void {
  for (let i = 0; i < m; i += MR) {
    const top = base + entry(rows, i);
    const bottom = base + entry(rows, i + 1);
    for (let p = 0; p < k; p++, to += MR * sizeof<T>()) {
      store<T>(to, <T>(alpha * load<f64>(top + entry(columns, p))));
      store<T>(to, <T>(alpha * load<f64>(bottom + entry(columns, p))), sizeof<T>());
    }
  }
}

/** The distance between the panels of B: rows are packed in fours, and one more spreads them over cache sets. */
export function panelStride(k: i32): i32 {
  return (((k + 3) & ~3) + 1) * PANEL_BYTES;
}

/** Whether the four offsets at `quad` are of adjacent entries. */
function isRun<S>(quad: usize): bool {
  const step = <i32>itemBytes<S>();
  const first = load<i32>(quad);
  return (
    load<i32>(quad, 4) == first + step &&
    load<i32>(quad, 8) == first + 2 * step &&
    load<i32>(quad, 12) == first + 3 * step
  );
}

/** A 4 × 4 tile whose rows are runs, at `from` plus each of four `rows`. */
function copyTile<S, T>(to: usize, from: usize, rows: usize, scale: v128): void {
  convertQuad<S, T>(to, from + load<i32>(rows), scale);
  convertQuad<S, T>(to + PANEL_BYTES, from + load<i32>(rows, 4), scale);
  convertQuad<S, T>(to + 2 * PANEL_BYTES, from + load<i32>(rows, 8), scale);
  convertQuad<S, T>(to + 3 * PANEL_BYTES, from + load<i32>(rows, 12), scale);
}

function transposePairs<S>(to: usize, left: usize, right: usize, scale: v128): void {
  const a = loadPair<S>(left, scale);
  const b = loadPair<S>(right, scale);
  v128.store(to, f64x2.shuffle(a, b, 0, 2));
  v128.store(to, f64x2.shuffle(a, b, 1, 3), PANEL_BYTES);
}

/** A 4 × 4 tile whose columns are runs, at `from` plus each of four `columns`. */
function transposeTile<S, T>(to: usize, from: usize, columns: usize, scale: v128): void {
  const at0 = from + load<i32>(columns),
    at1 = from + load<i32>(columns, 4);
  const at2 = from + load<i32>(columns, 8),
    at3 = from + load<i32>(columns, 12);
  if (sizeof<S>() == 8 && sizeof<T>() == 8) {
    transposePairs<S>(to, at0, at1, scale);
    transposePairs<S>(to + 16, at2, at3, scale);
    transposePairs<S>(to + 2 * PANEL_BYTES, at0 + 16, at1 + 16, scale);
    transposePairs<S>(to + 2 * PANEL_BYTES + 16, at2 + 16, at3 + 16, scale);
  } else {
    const a = loadQuad<S>(at0, scale),
      b = loadQuad<S>(at1, scale);
    const c = loadQuad<S>(at2, scale),
      d = loadQuad<S>(at3, scale);
    const abLow = i32x4.shuffle(a, b, 0, 4, 1, 5),
      abHigh = i32x4.shuffle(a, b, 2, 6, 3, 7);
    const cdLow = i32x4.shuffle(c, d, 0, 4, 1, 5),
      cdHigh = i32x4.shuffle(c, d, 2, 6, 3, 7);
    storeQuad<S, T>(to, i64x2.shuffle(abLow, cdLow, 0, 2), scale);
    storeQuad<S, T>(to + PANEL_BYTES, i64x2.shuffle(abLow, cdLow, 1, 3), scale);
    storeQuad<S, T>(to + 2 * PANEL_BYTES, i64x2.shuffle(abHigh, cdHigh, 0, 2), scale);
    storeQuad<S, T>(to + 3 * PANEL_BYTES, i64x2.shuffle(abHigh, cdHigh, 1, 3), scale);
  }
}

/** A 4 × 4 tile with any offsets. */
function gatherTile<S, T>(to: usize, base: usize, rows: usize, columns: usize, scale: f64): void {
  for (let p = 0; p < 4; p++, to += PANEL_BYTES) {
    const row = base + entry(rows, p);
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns), scale));
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns, 4), scale), sizeof<T>());
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns, 8), scale), 2 * sizeof<T>());
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns, 12), scale), 3 * sizeof<T>());
  }
}

/** Where column j starts among panels that lie `stride` apart. */
function columnStart<T>(j: i32, stride: i32): i32 {
  const byte = j * <i32>sizeof<T>();
  return (byte >>> 6) * stride + (byte & (PANEL_BYTES - 1));
}

/** Visits the tiles along whichever direction is contiguous, so that the source is read as streams. */
function packTiles<S, T>(to: usize, k: i32, n: i32, base: usize, rows: usize, columns: usize, scale: f64): void {
  const scales = f64x2.splat(scale);
  const stride = panelStride(k);
  const width = PANEL_BYTES / <i32>sizeof<T>();
  n = (n + width - 1) & -width;
  if (isRun<S>(rows)) {
    for (let j = 0; j < n; j += 4) {
      const quad = columns + j * 4;
      let tile = to + columnStart<T>(j, stride);
      for (let p = 0; p < k; p += 4, tile += 4 * PANEL_BYTES) {
        if (inline.always(isRun<S>(rows + p * 4)))
          inline.always(transposeTile<S, T>(tile, base + entry(rows, p), quad, scales));
        else gatherTile<S, T>(tile, base, rows + p * 4, quad, scale);
      }
    }
  } else {
    // Wide entries come from memory best as a few streams. For narrow ones, long runs of stores matter more.
    const height = itemBytes<S>() <= 2 ? 64 : 8;
    for (let band = 0; band < k; band += height) {
      const first = rows + band * 4;
      const end = rows + min(band + height, k) * 4;
      for (let j = 0; j < n; j += 4) {
        const from = base + entry(columns, j);
        let tile = to + columnStart<T>(j, stride) + band * PANEL_BYTES;
        if (inline.always(isRun<S>(columns + j * 4))) {
          for (let quad = first; quad < end; quad += 16, tile += 4 * PANEL_BYTES)
            inline.always(copyTile<S, T>(tile, from, quad, scales));
        } else {
          for (let quad = first; quad < end; quad += 16, tile += 4 * PANEL_BYTES)
            gatherTile<S, T>(tile, base, quad, columns + j * 4, scale);
        }
      }
    }
  }
}

/** Packs a k × n block of any dtype, as T, into panels PANEL_BYTES wide, row after row. Padding repeats the edge. */
export function packB<T>(
  to: usize,
  k: i32,
  n: i32,
  dtype: Dtype,
  base: usize,
  rows: usize,
  columns: usize,
  scale: f64,
): void {
  if (dtype == Dtype.Float64) packTiles<f64, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Float32) packTiles<f32, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Float16) packTiles<Half, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int8) packTiles<i8, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int16) packTiles<i16, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int32) packTiles<i32, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int64) packTiles<i64, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint8) packTiles<u8, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint16) packTiles<u16, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint32) packTiles<u32, T>(to, k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint64) packTiles<u64, T>(to, k, n, base, rows, columns, scale);
  else packTiles<bool, T>(to, k, n, base, rows, columns, scale);
}
