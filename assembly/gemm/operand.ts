// B, the large operand of the product in hand.

import { Dtype } from "../dtype";
import { axisSize, axisStride, entry } from "../layout";
import { convertStrip } from "./pack";

/** Shorter runs are not worth a call of the micro-kernel each. */
const LONG_RUN: i32 = 32;
const CACHE_LINE: i32 = 64;
/** A B of fewer entries was most likely just made, and is in cache. */
const COLD_ENTRIES: i64 = 1 << 16;

let dtype = Dtype.Float64;
let scale: f64 = 1;
let isCold = false;
export let b: usize = 0;
export let rowLayout: usize = 0;
export let columnLayout: usize = 0;

export function describeB(type: Dtype, factor: f64, address: usize, rows: usize, columns: usize, entries: i64): void {
  isCold = entries >= COLD_ENTRIES;
  dtype = type;
  scale = factor;
  b = address;
  rowLayout = rows;
  columnLayout = columns;
}

/** Whether it is the terms of each sum that lie closest in memory. */
export function isTransposed(): bool {
  return abs(axisStride(rowLayout, 0)) < abs(axisStride(columnLayout, 0));
}

/** Whether the micro-kernel can read B where it is, as T, along a layout. */
export function isReadable<T>(layout: usize): bool {
  return (
    dtype == (sizeof<T>() == 8 ? Dtype.Float64 : Dtype.Float32) &&
    scale == 1 &&
    axisStride(layout, 0) == <i32>sizeof<T>() &&
    axisSize(layout, 0) >= LONG_RUN
  );
}

/**
 * Brings a k × n block of B into cache, by loading a byte of each of its lines. WebAssembly has no prefetch, and in this
 * tight loop the lines arrive several times sooner than between the tiles' arithmetic. `rows` and `columns` are tables.
 */
export function fetchB(rows: usize, k: i32, columns: usize, n: i32): void {
  if (!isCold) return;
  if (isTransposed()) fetchRuns(columns, n, rows, k, axisStride(rowLayout, 0));
  else fetchRuns(rows, k, columns, n, axisStride(columnLayout, 0));
}

function fetchBytes(from: usize, bytes: i32): void {
  for (let at = from & ~(CACHE_LINE - 1); at < from + bytes; at += CACHE_LINE) load<u8>(at);
}

/** `count` runs of `length` entries, which lie `stride` bytes apart wherever they are neighbours. */
function fetchRuns(starts: usize, count: i32, offsets: usize, length: i32, stride: i32): void {
  if (stride <= 0 || stride > CACHE_LINE) return;
  const first = b + entry(offsets, 0),
    bytes = length * stride;
  if (entry(offsets, length - 1) - entry(offsets, 0) != bytes - stride) {
    for (let i = 0; i < count; i++)
      for (let j = 0; j < length; j += CACHE_LINE / stride) load<u8>(b + entry(starts, i) + entry(offsets, j));
  } else if (entry(starts, count - 1) - entry(starts, 0) == (count - 1) * bytes) {
    fetchBytes(first + entry(starts, 0), count * bytes);
  } else {
    for (let i = 0; i < count; i++) fetchBytes(first + entry(starts, i), bytes);
  }
}

/** Converts a k × n block of B to T, in the strip. `rows` and `columns` are tables. */
export function convertB<T>(rows: usize, k: i32, columns: usize, n: i32): void {
  convertStrip<T>(k, n, dtype, b, rows, columns, scale);
}
