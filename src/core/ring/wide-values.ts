// A ring's values with an exponent for every number on the way. It is slow, but each value that fits comes out right.

import { range, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { fromValues, valuesOf, type Box, type Tensor } from "../linalg/tensor";
import { exponentRange, toNumber, toScaled, type Scaled } from "./exponents";
import { jointIndexOf, type Group } from "./selection";

type Matrix = Scaled[][];

/** Whether plain products, even of rescaled cores, could overflow, or lose a value well within float64's range. */
export function needsWideRange(cores: readonly Core[]): boolean {
  const ranges = cores.map(exponentRange);
  const growth = sum(ranges.map(({ greatest }) => Math.max(greatest, 0)));
  const spread = sum(ranges.map(({ least, greatest }) => greatest - least));
  const bound = sum(ranges.map(({ greatest }, n) => greatest + Math.log2(cores[n].shape[0])));
  return growth > 100 && (spread > 900 || bound > 1020);
}

function dot(x: readonly Scaled[], y: readonly Scaled[]): Scaled {
  const top = x.reduce((top, { exponent }, k) => Math.max(top, exponent + y[k].exponent), -Infinity);
  if (top === -Infinity) return toScaled(0);
  const { value, exponent } = toScaled(
    x.reduce((total, { value, exponent }, k) => total + value * y[k].value * 2 ** (exponent + y[k].exponent - top), 0),
  );
  return { value, exponent: exponent + top };
}

const transposed = (matrix: Matrix): Matrix => matrix[0].map((_, column) => matrix.map((row) => row[column]));

function times(a: Matrix, b: Matrix): Matrix {
  const columns = transposed(b);
  return a.map((row) => columns.map((column) => dot(row, column)));
}

/** The product of a group's slices, at one of its selected entries. */
function matrixAt(group: Group, entry: number): Matrix {
  const joint = jointIndexOf(group)(entry);
  const slices = group.cores.map((core, n) => {
    const [[left, size, right], values] = [core.shape, valuesOf(core)];
    const i = Math.floor(joint / group.coreStrides[n]) % size;
    return range(left).map((a) => range(right).map((b) => toScaled(values[(a * size + i) * right + b])));
  });
  return slices.reduce(times);
}

/** A box of the selected entries, which has an axis for each group. */
export function wideValues(groups: readonly Group[], { start, shape }: Box): Tensor {
  const matrices = groups.map((group, n) => range(shape[n]).map((entry) => matrixAt(group, start[n] + entry)));
  const closing = matrices.pop()!.map((matrix) => transposed(matrix).flat());
  function valuesAfter(product: Matrix, n: number): number[] {
    if (n < matrices.length) return matrices[n].flatMap((matrix) => valuesAfter(times(product, matrix), n + 1));
    const entries = product.flat();
    return closing.map((last) => toNumber(dot(entries, last)));
  }
  const values = matrices[0].flatMap((matrix) => valuesAfter(matrix, 1));
  return fromValues(shape, values);
}
