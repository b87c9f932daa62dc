// Copies blocks of GEMM's operands into the order in which the micro-kernel reads them. `rows` and `columns` are tables
// from `tabulate`: entry (i, j) of a block lies at base + rows[i] + columns[j].

import { convertQuad, Dtype, Half, itemBytes, loadOne, loadPair, loadQuad, storeQuad } from "./dtype";
import { entry } from "./layout";
import { ROW_BYTES } from "./microkernel";

/** Packs α times an m × k block of f64, column after column. */
export function packA<T>(to: usize, m: i32, k: i32, base: usize, rows: usize, columns: usize, alpha: f64): void {
  for (let i = 0; i < m; i++, to += sizeof<T>()) {
    const row = base + entry(rows, i);
    for (let p = 0; p < k; p++) store<T>(to + p * m * sizeof<T>(), <T>(alpha * load<f64>(row + entry(columns, p))));
  }
}

/** Whether the four offsets at `quad` are of adjacent entries. */
function isRun<S>(quad: usize): bool {
  const step = <i32>itemBytes<S>();
  const run = i32x4.add(v128.load32_splat(quad), i32x4(0, step, 2 * step, 3 * step));
  return !v128.any_true(v128.xor(v128.load(quad), run));
}

/** A 4 × 4 tile whose rows are runs, at `from` plus each of four `rows`. */
function copyTile<S, T>(to: usize, from: usize, rows: usize, scale: v128): void {
  convertQuad<S, T>(to, from + load<i32>(rows), scale);
  convertQuad<S, T>(to + ROW_BYTES, from + load<i32>(rows, 4), scale);
  convertQuad<S, T>(to + 2 * ROW_BYTES, from + load<i32>(rows, 8), scale);
  convertQuad<S, T>(to + 3 * ROW_BYTES, from + load<i32>(rows, 12), scale);
}

function transposePairs<S>(to: usize, left: usize, right: usize, scale: v128): void {
  const a = loadPair<S>(left, scale);
  const b = loadPair<S>(right, scale);
  v128.store(to, f64x2.shuffle(a, b, 0, 2));
  v128.store(to, f64x2.shuffle(a, b, 1, 3), ROW_BYTES);
}

/** A 4 × 4 tile whose columns are runs, at four addresses. */
function transposeTile<S, T>(to: usize, at0: usize, at1: usize, at2: usize, at3: usize, scale: v128): void {
  if (sizeof<S>() == 8 && sizeof<T>() == 8) {
    transposePairs<S>(to, at0, at1, scale);
    transposePairs<S>(to + 16, at2, at3, scale);
    transposePairs<S>(to + 2 * ROW_BYTES, at0 + 16, at1 + 16, scale);
    transposePairs<S>(to + 2 * ROW_BYTES + 16, at2 + 16, at3 + 16, scale);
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
    storeQuad<S, T>(to + ROW_BYTES, i64x2.shuffle(abLow, cdLow, 1, 3), scale);
    storeQuad<S, T>(to + 2 * ROW_BYTES, i64x2.shuffle(abHigh, cdHigh, 0, 2), scale);
    storeQuad<S, T>(to + 3 * ROW_BYTES, i64x2.shuffle(abHigh, cdHigh, 1, 3), scale);
  }
}

/** A 4 × 4 tile with any offsets. */
function gatherTile<S, T>(to: usize, base: usize, rows: usize, columns: usize, scale: f64): void {
  for (let p = 0; p < 4; p++, to += ROW_BYTES) {
    const row = base + entry(rows, p);
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns), scale));
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns, 4), scale), sizeof<T>());
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns, 8), scale), 2 * sizeof<T>());
    store<T>(to, <T>loadOne<S>(row + load<i32>(columns, 12), scale), 3 * sizeof<T>());
  }
}

/** k rows of six runs of four entries each. */
function copyRows<S, T>(to: usize, k: i32, base: usize, rows: usize, columns: usize, scale: v128): void {
  const c0 = base + entry(columns, 0),
    c1 = base + entry(columns, 4),
    c2 = base + entry(columns, 8);
  const c3 = base + entry(columns, 12),
    c4 = base + entry(columns, 16),
    c5 = base + entry(columns, 20);
  for (const end = rows + k * 4; rows < end; rows += 4, to += ROW_BYTES) {
    const row = load<i32>(rows);
    inline.always(convertQuad<S, T>(to, c0 + row, scale));
    inline.always(convertQuad<S, T>(to + 4 * sizeof<T>(), c1 + row, scale));
    inline.always(convertQuad<S, T>(to + 8 * sizeof<T>(), c2 + row, scale));
    inline.always(convertQuad<S, T>(to + 12 * sizeof<T>(), c3 + row, scale));
    inline.always(convertQuad<S, T>(to + 16 * sizeof<T>(), c4 + row, scale));
    inline.always(convertQuad<S, T>(to + 20 * sizeof<T>(), c5 + row, scale));
  }
}

/** How many of the first `count` offsets of a table come in whole runs of four. */
function leadingRuns<S>(table: usize, count: i32): i32 {
  let done = 0;
  while (done < count && inline.always(isRun<S>(table + done * 4))) done += 4;
  return done;
}

function packTiles<S, T>(to: usize, k: i32, n: i32, base: usize, rows: usize, columns: usize, scale: f64): void {
  const scales = f64x2.splat(scale);
  for (; n >= 24 && leadingRuns<S>(columns, 24) == 24; n -= 24, columns += 24 * 4, to += 24 * sizeof<T>()) {
    copyRows<S, T>(to, k, base, rows, columns, scales);
  }
  const runsEnd = rows + leadingRuns<S>(rows, k) * 4;
  const end = rows + k * 4;
  for (; n > 0; n -= 4, columns += 16, to += 4 * sizeof<T>()) {
    const c0 = base + entry(columns, 0),
      c1 = base + entry(columns, 1),
      c2 = base + entry(columns, 2),
      c3 = base + entry(columns, 3);
    const areColumnsRun = inline.always(isRun<S>(columns));
    for (let quad = rows, tile = to; quad < end; quad += 16, tile += 4 * ROW_BYTES) {
      if (quad < runsEnd || inline.always(isRun<S>(quad))) {
        const row = load<i32>(quad);
        inline.always(transposeTile<S, T>(tile, c0 + row, c1 + row, c2 + row, c3 + row, scales));
      } else if (areColumnsRun) inline.always(copyTile<S, T>(tile, c0, quad, scales));
      else gatherTile<S, T>(tile, base, quad, columns, scale);
    }
  }
}

/** Packs a k × n block of any dtype as T, in rows ROW_BYTES apart. It may fill up to three more rows and columns. */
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
