// A sample of the rows of one core's least squares problem. Each row is a fibre of the tensor along that core's mode.

import { product, range } from "../../base/numbers";
import type { Stored } from "../contraction/stored";
import { modeSizes } from "../contraction/statistics";
import { stratified, type Stream } from "../linalg/random";
import { denseStrides, empty, filled, fromValues, narrow, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";
import { allBut, type Chain } from "./chain";

export interface FibreSample {
  mode: number;
  /** Ascending, and all different: see `contraction/fibres.ts`. */
  offsets: Tensor;
  /** A sum over all fibres is estimated by the sum over these, each times its weight. */
  weights: Tensor;
}

/** How far apart the indices of each mode lie in x. */
function modeStrides({ shape, labels }: Stored): number[] {
  const strides = denseStrides(shape);
  return range(shape.length).map((mode) => strides[labels.indexOf(mode)]);
}

/**
 * `count` draws of a fibre along `mode`, given each mode's `probabilitiesOf`. They are stratified: with the fibres lined up in C
 * order, one falls in each `count`th of the total probability. If x has no more fibres, it is each of them once.
 */
export function drawFibres(
  x: Stored,
  mode: number,
  probabilities: readonly Float64Array[],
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
  const edges = probabilities.map((sums) => fromValues([sums.length], sums).address);
  const draws = stratified(count, stream);
  for (const n of others) kernels.pickIndices(count, draws.address, sizes[n], strides[n], edges[n], offsets.address);
  if (x.labels.some((name, axis) => name !== axis)) valuesOf(offsets).sort();
  const kept = kernels.tallyOffsets(count, offsets.address, weights.address);
  for (const n of others)
    kernels.divideByProbabilities(kept, offsets.address, sizes[n], strides[n], edges[n], weights.address);
  return { mode, offsets: narrow(offsets, 0, 0, kept), weights: narrow(weights, 0, 0, kept) };
}

/** The rows of the design matrix at some fibres, without their weights: count × R·R′. */
export function designAt(x: Stored, cores: readonly Chain[], mode: number, offsets: Tensor): Tensor {
  const [[count], [left, , right]] = [offsets.shape, cores[mode].shape];
  const design = empty([count, left * right]);
  using _ = scope();
  const strides = modeStrides(x);
  const fields = allBut(cores, mode).flatMap((core) => [core.address, ...core.shape, strides[Number(core.labels[1])]]);
  const ld = Math.max(...cores.map(({ shape }) => shape[0])) + 5;
  const [factors, scratch] = [fromValues([fields.length], fields), empty([2, right + 1, ld])];
  // prettier-ignore
  kernels.multiplyFibreSlices(count, offsets.address, cores.length - 1, factors.address, scratch.address, ld, design.address);
  return design;
}
