// B, the large operand of the product in hand.

import { Dtype } from "../dtype";
import { axisSize, axisStride } from "../layout";
import { convertStrip } from "./pack";

/** Shorter runs are not worth a call of the micro-kernel each. */
const LONG_RUN: i32 = 32;

let dtype = Dtype.Float64;
let scale: f64 = 1;
export let b: usize = 0;
export let rowLayout: usize = 0;
export let columnLayout: usize = 0;

export function describeB(type: Dtype, factor: f64, address: usize, rows: usize, columns: usize): void {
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

/** Converts a k × n block of B to T, in the strip. `rows` and `columns` are tables. */
export function convertB<T>(rows: usize, k: i32, columns: usize, n: i32): void {
  convertStrip<T>(k, n, dtype, b, rows, columns, scale);
}
