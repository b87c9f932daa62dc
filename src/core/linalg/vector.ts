// Entry-by-entry operations on dense float64 tensors of one size.

import type { Dtype } from "../../base/dtype";
import { scope } from "../../runtime/heap";
import { dtypeCode, kernels } from "../../runtime/kernels";
import { empty, identity, sizeOf, valuesOf, zeros, type Tensor } from "./tensor";

export const dot = (x: Tensor, y: Tensor): number => kernels.dot(sizeOf(x), x.address, y.address);

export const squaredNorm = (x: Tensor): number => dot(x, x);

export const trace = (matrix: Tensor): number => dot(matrix, identity(matrix.shape[0]));

/** y += α·x. */
export const addScaled = (y: Tensor, alpha: number, x: Tensor): void =>
  kernels.axpy(sizeOf(x), alpha, x.address, y.address);

export const fill = (x: Tensor, value: number): void => kernels.fill(sizeOf(x), value, x.address);

export const scaleBy = (x: Tensor, alpha: number): void => kernels.scale(sizeOf(x), alpha, x.address);

/** The largest step for which both 2^step and its inverse are normal numbers, with room to spare. */
export const MAX_EXPONENT = 1000;

/** x ← 2^exponent·x, which is exact. The power itself need not be in range. */
export function scaleByPowerOfTwo(x: Tensor, exponent: number): void {
  while (exponent !== 0) {
    const step = Math.sign(exponent) * Math.min(Math.abs(exponent), MAX_EXPONENT);
    scaleBy(x, 2 ** step);
    exponent -= step;
  }
}

/** The power of two nearest to a magnitude; 0 for zero. */
export const exponentOf = (magnitude: number): number =>
  magnitude > 0 && magnitude < Infinity ? Math.round(Math.log2(magnitude)) : 0;

/** Scales x by a power of two, so that its largest entry is about 1, and returns the exponent taken out. */
export function normalize(x: Tensor): number {
  const { least, greatest } = summarize(x);
  const exponent = exponentOf(Math.max(-least, greatest));
  scaleByPowerOfTwo(x, -exponent);
  return exponent;
}

export interface Summary {
  count: number;
  least: number;
  greatest: number;
  squares: number;
  sum: number;
}

/** The dtypes that `summarize` takes beside float64. */
export const SHORT_INTEGERS: readonly Dtype[] = ["int8", "uint8", "int16", "uint16"];

/** About the entries that are not NaN. */
export function summarize(x: Tensor): Summary {
  using _ = scope();
  const out = empty([5]);
  if (x.dtype === "float64") kernels.summarize(sizeOf(x), x.address, out.address);
  else kernels.summarizeShorts(sizeOf(x), dtypeCode(x.dtype), x.address, out.address);
  const [count, least, greatest, squares, sum] = valuesOf(out);
  return { count, least, greatest, squares, sum };
}

/** The sum of squares of x − y where x is not NaN, and its largest magnitude. */
export function measureDifference(x: Tensor, y: Tensor): number[] {
  const out = empty([2]);
  kernels.measureDifference(sizeOf(x), x.address, y.address, out.address);
  return [...valuesOf(out)];
}

/** Makes x NaN where it equals `value`. */
export const blankEqual = (x: Tensor, value: number): void => kernels.blankEqual(sizeOf(x), value, x.address);

/** y += x times weights, where `weights` has x's shape without `axis` and is repeated along it. */
export function addWeighted(y: Tensor, weights: Tensor, x: Tensor, axis: number): void {
  const [outer, inner] = [x.shape.slice(0, axis), x.shape.slice(axis + 1)].map((shape) => sizeOf({ shape }));
  kernels.addWeighted(outer, x.shape[axis], inner, weights.address, x.address, y.address);
}

/** The inner product of each column of x with the same column of y. */
export function columnDots(x: Tensor, y: Tensor): Float64Array {
  using _ = scope();
  const sums = zeros([x.shape[1]]);
  kernels.addColumnDots(x.shape[0], x.shape[1], x.address, y.address, sums.address);
  return valuesOf(sums).slice();
}

/** Adds to `sums` the squared norm of each column of x, with a weight for each row. */
export const addColumnSquares = (sums: Tensor, weights: Tensor, x: Tensor): void =>
  kernels.addColumnSquares(x.shape[0], x.shape[1], weights.address, x.address, sums.address);
