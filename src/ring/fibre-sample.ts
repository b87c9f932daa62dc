// A sample of the rows of one core's least squares problem, drawn by the other cores' leverage scores (Malik and Becker,
// arXiv:2010.08581). Each row is a fibre of the tensor along that core's mode.

import { product, range } from "../base/numbers";
import type { Stored } from "../contraction/stored";
import { modeSizes } from "../contraction/survey";
import { clone } from "../linalg/copy";
import { stratified, type Stream } from "../linalg/random";
import { cholesky, substituteForward } from "../linalg/solve";
import { gramOfRows } from "../linalg/symmetric";
import {
  denseStrides,
  empty,
  filled,
  fromValues,
  identity,
  narrow,
  transpose,
  valuesOf,
  zeros,
  type Tensor,
} from "../linalg/tensor";
import { addScaled, addWeighted, columnDots, dot, normalize, squaredNorm } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { kernels } from "../runtime/kernels";
import { allBut, unknownsOf, type Chain } from "./chain";

export interface FibreSample {
  mode: number;
  /** Ascending, and all different: see `contraction/fibres.ts`. */
  offsets: Tensor;
  /** A sum over all fibres is estimated by the sum over these, each times its weight. */
  weights: Tensor;
}

/** The share of the draws that ignore the scores, so that what the ring does not hold yet is still seen. */
const BLIND_SHARE = 0.1;
/** The share of a Gram matrix's trace that keeps it positive definite, whatever rounding did. */
const SHIFT = 1e-14;

/** The lower Cholesky factor of a Gram matrix, whose inverse makes its vectors orthonormal, unless all of them are zero. */
export function rootOf(gram: Tensor): Tensor | undefined {
  const [definite, unit] = [clone(gram), identity(gram.shape[0])];
  addScaled(definite, SHIFT * dot(gram, unit), unit);
  const upper = cholesky(definite);
  return upper && transpose(upper);
}

/** The chances of drawing the indices of a core's mode, as their running sums from 0 to 1. */
export function chancesOf(core: Chain): Float64Array {
  using _ = scope();
  const [basis, length] = [unknownsOf(core), core.shape[1]];
  const edges = new Float64Array(length + 1);
  normalize(basis);
  const lower = rootOf(gramOfRows(basis));
  if (!lower) return edges.map((_, index) => index / length);
  substituteForward(lower, basis);
  const [scores, rank] = [columnDots(basis, basis), squaredNorm(basis)];
  for (let i = 0; i < length; i++)
    edges[i + 1] = edges[i] + ((1 - BLIND_SHARE) * scores[i]) / rank + BLIND_SHARE / length;
  return edges;
}

/** How far apart the indices of each mode lie in x. */
function modeStrides({ shape, labels }: Stored): number[] {
  const strides = denseStrides(shape);
  return range(shape.length).map((mode) => strides[labels.indexOf(mode)]);
}

/**
 * `count` draws of a fibre along `mode`, given each core's chances. They are stratified: with the fibres lined up in C
 * order, one falls in each `count`th of the total chance. If x has no more fibres, it is each of them once.
 */
export function drawFibres(
  x: Stored,
  mode: number,
  chances: readonly Float64Array[],
  count: number,
  stream: Stream,
): FibreSample {
  const [sizes, strides] = [modeSizes(x), modeStrides(x)];
  const all = product(sizes) / sizes[mode];
  if (count >= all) {
    const offsets = new Float64Array(all).map((_, j) => j + (j - (j % strides[mode])) * (sizes[mode] - 1));
    return { mode, offsets: fromValues([all], offsets), weights: filled([all], 1) };
  }

  const [offsets, weights] = [zeros([count]), empty([count])];
  using _ = scope();
  const others = range(sizes.length).toSpliced(mode, 1);
  const edges = chances.map((sums) => fromValues([sums.length], sums).address);
  const draws = stratified(count, stream);
  for (const n of others) kernels.pickIndices(count, draws.address, sizes[n], strides[n], edges[n], offsets.address);
  valuesOf(offsets).sort();
  const kept = kernels.tallyOffsets(count, offsets.address, weights.address);
  for (const n of others)
    kernels.divideByChances(kept, offsets.address, sizes[n], strides[n], edges[n], weights.address);
  return { mode, offsets: narrow(offsets, 0, 0, kept), weights: narrow(weights, 0, 0, kept) };
}

/** The rows of the design matrix at some fibres, without their weights: count × R·R′. */
export function designAt(x: Stored, cores: readonly Chain[], mode: number, offsets: Tensor): Tensor {
  const [[count], [left, , right]] = [offsets.shape, cores[mode].shape];
  const design = empty([count, left * right]);
  using _ = scope();
  const strides = modeStrides(x);
  const fields = allBut(cores, mode).flatMap(({ address, shape, labels }) => [
    address,
    ...shape,
    strides[labels[1] as number],
  ]);
  const ld = Math.max(...cores.map(({ shape }) => shape[0])) + 5;
  const [factors, scratch] = [fromValues([fields.length], fields), empty([2, right + 1, ld])];
  // prettier-ignore
  kernels.multiplyFibreSlices(count, offsets.address, cores.length - 1, factors.address, scratch.address, ld, design.address);
  return design;
}

/** A dense matrix with each row times its weight. */
export function weighted(matrix: Tensor, weights: Tensor): Tensor {
  const result = zeros(matrix.shape);
  addWeighted(result, weights, matrix, 1);
  return result;
}
