// A sample of the rows of one core's least squares problem, drawn by the other cores' leverage scores (Malik and Becker,
// arXiv:2010.08581). Each row is a fibre of the tensor along that core's mode.

import { product, range } from "../base/numbers";
import type { Stored } from "../contraction/stored";
import { clone } from "../linalg/copy";
import { multiply, multiplySlices } from "../linalg/multiply";
import { uniform, type Stream } from "../linalg/random";
import { cholesky, substituteForward } from "../linalg/solve";
import {
  denseStrides,
  empty,
  fromValues,
  identity,
  permute,
  reshape,
  transpose,
  valuesOf,
  zeros,
  type Tensor,
} from "../linalg/tensor";
import { addScaled, addWeighted, columnDots, dot, normalize, squaredNorm } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { allBut, unknownsOf, type Chain } from "./chain";

export interface FibreSample {
  mode: number;
  /** Ascending, and all different: see `contraction/fibres.ts`. */
  offsets: Tensor;
  /** A sum over all fibres is estimated by the sum over these, each times its weight squared. */
  weights: Tensor;
}

/** The share of the draws that ignore the scores, so that what the ring does not hold yet is still seen. */
const BLIND_SHARE = 0.1;
/** The share of a Gram matrix's trace that keeps it positive definite, whatever rounding did. */
const SHIFT = 1e-14;

/** L⁻¹ for the Cholesky factor L of a Gram matrix, which makes its vectors orthonormal, unless all of them are zero. */
export function whitenerOf(gram: Tensor): Tensor | undefined {
  const whitener = identity(gram.shape[0]);
  using _ = scope();
  const definite = clone(gram);
  addScaled(definite, SHIFT * dot(gram, whitener), whitener);
  const upper = cholesky(definite);
  if (upper) substituteForward(transpose(upper), whitener);
  return upper && whitener;
}

/** The chance of drawing each index of a core's mode. */
export function chancesOf(core: Chain): Float64Array {
  using _ = scope();
  const [g, length] = [unknownsOf(core), core.shape[1]];
  normalize(g);
  const whitener = whitenerOf(multiply(g, transpose(g)));
  if (!whitener) return new Float64Array(length).fill(1 / length);
  const basis = multiply(whitener, g);
  const rank = squaredNorm(basis);
  return columnDots(basis, basis).map((score) => ((1 - BLIND_SHARE) * score) / rank + BLIND_SHARE / length);
}

/** How far apart the indices of each mode lie in x. */
function modeStrides({ shape, labels }: Stored): number[] {
  const strides = denseStrides(shape);
  return range(shape.length).map((mode) => strides[labels.indexOf(mode)]);
}

/** Adds `stride` times a drawn index to each offset. `draws` are uniform. */
function addDraws(offsets: Float64Array, stride: number, chances: Float64Array, draws: Float64Array): void {
  let total = 0;
  const ends = chances.map((chance) => (total += chance));
  for (let j = 0; j < offsets.length; j++) {
    let [low, high] = [0, ends.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (draws[j] * total < ends[middle]) high = middle;
      else low = middle + 1;
    }
    offsets[j] += low * stride;
  }
}

/** `count` draws of a fibre along `mode`, given each core's chances. If x has no more fibres, it is each of them once. */
export function drawFibres(
  x: Stored,
  mode: number,
  chances: readonly Float64Array[],
  count: number,
  stream: Stream,
): FibreSample {
  const [others, strides] = [allBut(range(chances.length), mode), modeStrides(x)];
  const all = product(others.map((other) => chances[other].length));
  if (count >= all) {
    const [inner, length] = [strides[mode], chances[mode].length];
    const offsets = Float64Array.from({ length: all }, (_, j) => j + (j - (j % inner)) * (length - 1));
    return { mode, offsets: fromValues([all], offsets), weights: fromValues([all], offsets.fill(1)) };
  }

  const drawn = new Float64Array(count);
  for (const other of others) {
    using _ = scope();
    const draws = uniform([count], { ...stream, index: stream.index * chances.length + other });
    addDraws(drawn, strides[other], chances[other], valuesOf(draws));
  }
  drawn.sort();
  const weights = new Float64Array(count);
  let kept = 0;
  for (let j = 0, end = 1; j < count; j = end++, kept++) {
    while (drawn[end] === drawn[j]) end++;
    let expected = count;
    for (const other of others)
      expected *= chances[other][Math.floor(drawn[j] / strides[other]) % chances[other].length];
    drawn[kept] = drawn[j];
    weights[kept] = Math.sqrt((end - j) / expected);
  }
  return {
    mode,
    offsets: fromValues([kept], drawn.subarray(0, kept)),
    weights: fromValues([kept], weights.subarray(0, kept)),
  };
}

/** The rows of the design matrix at some fibres, without their weights, as the columns of an R·R′ × count matrix. */
export function designAt(x: Stored, cores: readonly Chain[], mode: number, offsets: Tensor): Tensor {
  const [count] = offsets.shape;
  const [left, , right] = cores[mode].shape;
  const strides = modeStrides(x);
  const [first, ...others] = allBut(cores, mode);
  const strideOf = (core: Chain): number => strides[core.labels[1] as number];
  const widest = Math.max(...cores.map(({ shape }) => shape[0]));
  const buffers = [0, 1].map(() => empty([count, right, widest]));
  let running = reshape(buffers[0], [count, right, first.shape[2]]);
  const [from, to, size] = [valuesOf(first), valuesOf(running), first.shape[2]];
  valuesOf(offsets).forEach((offset, j) => {
    const index = Math.floor(offset / strideOf(first)) % first.shape[1];
    for (let row = 0; row < right; row++) {
      const source = (row * first.shape[1] + index) * size;
      const target = (j * right + row) * size;
      for (let column = 0; column < size; column++) to[target + column] = from[source + column];
    }
  });
  others.forEach((core, step) => {
    const next = reshape(buffers[(step + 1) % 2], [count, right, core.shape[2]]);
    multiplySlices(next, running, core, offsets, strideOf(core));
    running = next;
  });
  return reshape(clone(permute(running, [2, 1, 0])), [left * right, count]);
}

/** A dense matrix with each column times its weight. */
export function weighted(matrix: Tensor, weights: Tensor): Tensor {
  const result = zeros(matrix.shape);
  addWeighted(result, weights, matrix, 0);
  return result;
}
