// Products that are known to be symmetric, so that most of one triangle can be left out.

import { multiplyInto, type ProductOptions } from "./multiply";
import { empty, narrow, transpose, valuesOf, type Tensor } from "./tensor";

/** The rows of a band: whole tiles of GEMM on any engine. */
const BAND = 36;

/** As `multiplyInto` for a square target, of which only the upper triangle is sure to be written. */
export function multiplyUpperInto(target: Tensor, left: Tensor, right: Tensor, options?: ProductOptions): void {
  const [size] = target.shape;
  for (let first = 0, height; first < size; first += height) {
    const width = size - first;
    height = width < 1.5 * BAND ? width : BAND;
    const band = narrow(narrow(target, 0, first, height), 1, first, width);
    multiplyInto(band, narrow(left, 0, first, height), narrow(right, 1, first, width), 1, options);
  }
}

/** Copies a dense square matrix's upper triangle over its lower one. */
export function mirrorUpper(matrix: Tensor): Tensor {
  const [[size], values] = [matrix.shape, valuesOf(matrix)];
  for (let i = 1; i < size; i++) for (let j = 0; j < i; j++) values[i * size + j] = values[j * size + i];
  return matrix;
}

/** A·Aᵀ. */
export function gramOfRows(a: Tensor): Tensor {
  const gram = empty([a.shape[0], a.shape[0]]);
  multiplyUpperInto(gram, a, transpose(a));
  return mirrorUpper(gram);
}
