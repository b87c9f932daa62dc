// Gram matrices, and other products that are known to be symmetric, so that most of one triangle can be left out.

import { clone } from "./copy";
import { multiplyInto, type ProductOptions } from "./multiply";
import { cholesky } from "./solve";
import { empty, identity, narrow, transpose, valuesOf, type Tensor } from "./tensor";
import { addScaled, dot } from "./vector";

/** The rows of a band: whole tiles of GEMM on any engine. */
const BAND = 36;
/** The share of a Gram matrix's trace that keeps it positive definite, whatever rounding did. */
const SHIFT = 1e-14;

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

/** The lower Cholesky factor of a Gram matrix, whose inverse makes its vectors orthonormal, unless all of them are zero. */
export function rootOf(gram: Tensor): Tensor | undefined {
  const [definite, unit] = [clone(gram), identity(gram.shape[0])];
  addScaled(definite, SHIFT * dot(gram, unit), unit);
  const upper = cholesky(definite);
  return upper && transpose(upper);
}
