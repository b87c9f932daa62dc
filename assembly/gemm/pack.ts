// Copies blocks of GEMM's operands to where the micro-kernel reads them. `rows` and `columns` are tables from
// `tabulate`: entry (i, j) of a block lies at base + rows[i] + columns[j].

import {
  convertOctet,
  convertQuad,
  Dtype,
  Half,
  itemBytes,
  loadOne,
  loadPair,
  loadQuad,
  storeQuad,
  unpackQuad,
} from "../dtype";
import { entry } from "../layout";
import { aColumns, aRows, packedA, strip, STRIP_ROW } from "./workspace";

/** Packs α times `height` rows of the tabulated block of A, from row `first` and k long, column after column. */
export function packPanel<T>(first: i32, height: i32, k: i32, alpha: f64, a: usize): void {
  const step = height * sizeof<T>(),
    end = aColumns + k * 4;
  for (let i = 0; i < height; i++) {
    const row = a + entry(aRows, first + i);
    let to = packedA + (first * k + i) * sizeof<T>();
    for (let column = aColumns; column < end; column += 4, to += step)
      store<T>(to, <T>(alpha * load<f64>(row + load<i32>(column))));
  }
}

/** Whether the four offsets at `quad` are of adjacent entries. */
function isRun<S>(quad: usize): bool {
  const step = <i32>itemBytes<S>();
  const run = i32x4.add(v128.load32_splat(quad), i32x4(0, step, 2 * step, 3 * step));
  return !v128.any_true(v128.xor(v128.load(quad), run));
}

/** How many of the `count` offsets at `table` are of adjacent entries, in whole fours. */
function runLength<S>(table: usize, count: i32): i32 {
  const step = <i32>itemBytes<S>();
  let run = i32x4.add(v128.load32_splat(table), i32x4(0, step, 2 * step, 3 * step));
  let length = 0;
  while (length + 4 <= count && !v128.any_true(v128.xor(v128.load(table + length * 4), run))) {
    run = i32x4.add(run, i32x4.splat(4 * step));
    length += 4;
  }
  return length;
}

function areThreeRuns<S>(columns: usize): bool {
  for (let j = 0; j < 24; j += 8) if (inline.always(runLength<S>(columns + j * 4, 8)) < 8) return false;
  return true;
}

/** 24 columns that are three runs of eight. */
// prettier-ignore
function convertThreeRuns<S, T>(to: usize, k: i32, base: usize, rows: usize, columns: usize, scale: v128): void {
  const c0 = base + entry(columns, 0), c1 = base + entry(columns, 8), c2 = base + entry(columns, 16);
  for (const end = rows + k * 4; rows < end; rows += 4, to += STRIP_ROW) {
    const row = load<i32>(rows);
    inline.always(convertOctet<S, T>(to, c0 + row, scale));
    inline.always(convertOctet<S, T>(to + 8 * sizeof<T>(), c1 + row, scale));
    inline.always(convertOctet<S, T>(to + 16 * sizeof<T>(), c2 + row, scale));
  }
}

/** Stores the rows that a vector of 32-bit words holds: four of bytes, or two of 16-bit integers. */
function storeWords<S, T>(to: usize, words: v128, scale: v128): void {
  inline.always(storeQuad<S, T>(to, inline.always(unpackQuad<S>(words, 0)), scale));
  inline.always(storeQuad<S, T>(to + STRIP_ROW, inline.always(unpackQuad<S>(words, 1)), scale));
  if (sizeof<S>() > 1) return;
  inline.always(storeQuad<S, T>(to + 2 * STRIP_ROW, inline.always(unpackQuad<S>(words, 2)), scale));
  inline.always(storeQuad<S, T>(to + 3 * STRIP_ROW, inline.always(unpackQuad<S>(words, 3)), scale));
}

/** Four columns of short integers that are runs of 16 bytes. They are transposed as words, before they are widened. */
// prettier-ignore
function transposeShorts<S, T>(to: usize, at0: usize, at1: usize, at2: usize, at3: usize, scale: v128): void {
  const a = v128.load(at0), b = v128.load(at1), c = v128.load(at2), d = v128.load(at3);
  const abLow = i32x4.shuffle(a, b, 0, 4, 1, 5), abHigh = i32x4.shuffle(a, b, 2, 6, 3, 7);
  const cdLow = i32x4.shuffle(c, d, 0, 4, 1, 5), cdHigh = i32x4.shuffle(c, d, 2, 6, 3, 7);
  const step = (4 / sizeof<S>()) * STRIP_ROW;
  inline.always(storeWords<S, T>(to, i64x2.shuffle(abLow, cdLow, 0, 2), scale));
  inline.always(storeWords<S, T>(to + step, i64x2.shuffle(abLow, cdLow, 1, 3), scale));
  inline.always(storeWords<S, T>(to + 2 * step, i64x2.shuffle(abHigh, cdHigh, 0, 2), scale));
  inline.always(storeWords<S, T>(to + 3 * step, i64x2.shuffle(abHigh, cdHigh, 1, 3), scale));
}

function transposePairs<S>(to: usize, left: usize, right: usize, scale: v128): void {
  const a = loadPair<S>(left, scale);
  const b = loadPair<S>(right, scale);
  v128.store(to, f64x2.shuffle(a, b, 0, 2));
  v128.store(to, f64x2.shuffle(a, b, 1, 3), STRIP_ROW);
}

/** A 4 × 4 tile whose columns are runs, at four addresses. */
function transposeTile<S, T>(to: usize, at0: usize, at1: usize, at2: usize, at3: usize, scale: v128): void {
  if (sizeof<S>() == 8 && sizeof<T>() == 8) {
    transposePairs<S>(to, at0, at1, scale);
    transposePairs<S>(to + 16, at2, at3, scale);
    transposePairs<S>(to + 2 * STRIP_ROW, at0 + 16, at1 + 16, scale);
    transposePairs<S>(to + 2 * STRIP_ROW + 16, at2 + 16, at3 + 16, scale);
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
    storeQuad<S, T>(to + STRIP_ROW, i64x2.shuffle(abLow, cdLow, 1, 3), scale);
    storeQuad<S, T>(to + 2 * STRIP_ROW, i64x2.shuffle(abHigh, cdHigh, 0, 2), scale);
    storeQuad<S, T>(to + 3 * STRIP_ROW, i64x2.shuffle(abHigh, cdHigh, 1, 3), scale);
  }
}

/** Four columns with any offsets. The rows before `runEnd` are known to be one run. */
// prettier-ignore
function convertFour<S, T>(to: usize, base: usize, rows: usize, runEnd: usize, end: usize, columns: usize, scale: f64): void {
  const c0 = base + entry(columns, 0), c1 = base + entry(columns, 1), c2 = base + entry(columns, 2), c3 = base + entry(columns, 3);
  const scales = f64x2.splat(scale);
  if (inline.always(isRun<S>(columns))) {
    for (; rows < end; rows += 4, to += STRIP_ROW) inline.always(convertQuad<S, T>(to, c0 + load<i32>(rows), scales));
  }
  if (isInteger<S>() && !isBoolean<S>() && sizeof<S>() <= 2) {
    const count = 16 / sizeof<S>();
    for (; rows + 4 * count <= runEnd; rows += 4 * count, to += count * STRIP_ROW) {
      const row = load<i32>(rows);
      inline.always(transposeShorts<S, T>(to, c0 + row, c1 + row, c2 + row, c3 + row, scales));
    }
  }
  while (rows < end) {
    const row = load<i32>(rows);
    if (rows < runEnd || (rows + 16 <= end && inline.always(isRun<S>(rows)))) {
      inline.always(transposeTile<S, T>(to, c0 + row, c1 + row, c2 + row, c3 + row, scales));
      rows += 16;
      to += 4 * STRIP_ROW;
      continue;
    }
    store<T>(to, <T>loadOne<S>(c0 + row, scale));
    store<T>(to, <T>loadOne<S>(c1 + row, scale), sizeof<T>());
    store<T>(to, <T>loadOne<S>(c2 + row, scale), 2 * sizeof<T>());
    store<T>(to, <T>loadOne<S>(c3 + row, scale), 3 * sizeof<T>());
    rows += 4;
    to += STRIP_ROW;
  }
}

/** Too large for Binaryen to inline, so that V8 optimises only the dtype in use. */
function convertAs<S, T>(k: i32, n: i32, base: usize, rows: usize, columns: usize, scale: f64): void {
  const end = rows + k * 4;
  const runEnd = rows + 4 * runLength<S>(rows, k);
  for (let j = 0; j < n;) {
    const to = strip + j * sizeof<T>();
    const isWide = n - j >= 24 && areThreeRuns<S>(columns + j * 4);
    if (isWide) convertThreeRuns<S, T>(to, k, base, rows, columns + j * 4, f64x2.splat(scale));
    else inline.always(convertFour<S, T>(to, base, rows, runEnd, end, columns + j * 4, scale));
    j += isWide ? 24 : 4;
  }
}

/** Converts a k × n block of any dtype to T, in the strip. It may fill up to three more columns. */
// prettier-ignore
export function convertStrip<T>(k: i32, n: i32, dtype: Dtype, base: usize, rows: usize, columns: usize, scale: f64): void {
  if (dtype == Dtype.Float64) convertAs<f64, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Float32) convertAs<f32, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Float16) convertAs<Half, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int8) convertAs<i8, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int16) convertAs<i16, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int32) convertAs<i32, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Int64) convertAs<i64, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint8) convertAs<u8, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint16) convertAs<u16, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint32) convertAs<u32, T>(k, n, base, rows, columns, scale);
  else if (dtype == Dtype.Uint64) convertAs<u64, T>(k, n, base, rows, columns, scale);
  else convertAs<bool, T>(k, n, base, rows, columns, scale);
}
