import { kernels } from "../../runtime/kernels";
import { empty, sizeOf, type Tensor } from "./tensor";

/** What numbers are for. Each purpose has its own streams of a seed; the values are fixed for good. */
export const enum Purpose {
  Start = 0,
  PlantedCores = 1,
  Noise = 2,
  Sketch = 3,
  Growth = 4,
  Probe = 5,
  Nudge = 8,
  Rival = 9,
  Weights = 14,
  Samples = 15,
}

export interface Stream {
  seed: number;
  purpose: Purpose;
  /** Tells apart streams of one purpose. */
  index: number;
}

/** Standard normal entries: the stream's numbers from `first` on, in C order. */
export function gaussian(shape: readonly number[], { seed, purpose, index }: Stream, first = 0): Tensor {
  const tensor = empty(shape);
  kernels.fillGaussian(sizeOf(tensor), tensor.address, seed, purpose, index, first);
  return tensor;
}

/** Entries of ±1. */
export function signs(shape: readonly number[], { seed, purpose, index }: Stream): Tensor {
  const tensor = empty(shape);
  kernels.fillSigns(sizeOf(tensor), tensor.address, seed, purpose, index);
  return tensor;
}

/** A uniform number from each of `count` equal parts of [0, 1), in order. */
export function stratified(count: number, { seed, purpose, index }: Stream): Tensor {
  const tensor = empty([count]);
  kernels.fillStratified(count, tensor.address, seed, purpose, index);
  return tensor;
}
