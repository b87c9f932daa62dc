// Strided views of the heap. Functions that return a new tensor allocate it in the caller's scope.

import { ITEM_BYTES, type Dtype } from "../base/dtype";
import { product, range, sum } from "../base/numbers";
import { allocate, bytesAt, float64sAt } from "../runtime/heap";
import { kernels } from "../runtime/kernels";

export interface Tensor {
  readonly address: number;
  readonly dtype: Dtype;
  readonly shape: readonly number[];
  /** In entries. A dense tensor has those of C order. */
  readonly strides: readonly number[];
}

/** A block of a tensor's indices. */
export interface Box {
  readonly start: readonly number[];
  readonly shape: readonly number[];
}

export const sizeOf = ({ shape }: { shape: readonly number[] }): number => product(shape);

export function denseStrides(shape: readonly number[]): number[] {
  const strides = shape.map(() => 1);
  for (let axis = shape.length - 1; axis > 0; axis--) strides[axis - 1] = strides[axis] * shape[axis];
  return strides;
}

/** A dense tensor that may hold anything. */
export function empty(shape: readonly number[], dtype: Dtype = "float64"): Tensor {
  return { address: allocate(product(shape) * ITEM_BYTES[dtype]), dtype, shape, strides: denseStrides(shape) };
}

export function filled(shape: readonly number[], value: number): Tensor {
  const tensor = empty(shape);
  kernels.fill(sizeOf(tensor), value, tensor.address);
  return tensor;
}

export const zeros = (shape: readonly number[]): Tensor => filled(shape, 0);

export function fromValues(shape: readonly number[], values: ArrayLike<number>): Tensor {
  const tensor = empty(shape);
  valuesOf(tensor).set(values);
  return tensor;
}

/** The entries of a dense float64 tensor, in place. */
export const valuesOf = (dense: Tensor): Float64Array => float64sAt(dense.address, sizeOf(dense));

export const bytesOf = (dense: Tensor): Uint8Array => bytesAt(dense.address, sizeOf(dense) * ITEM_BYTES[dense.dtype]);

export function reshape(dense: Tensor, shape: readonly number[]): Tensor {
  return { address: dense.address, dtype: dense.dtype, shape, strides: denseStrides(shape) };
}

/** Axis i of the view is axis `axes[i]` of the tensor. */
export function permute({ address, dtype, shape, strides }: Tensor, axes: readonly number[]): Tensor {
  return { address, dtype, shape: axes.map((axis) => shape[axis]), strides: axes.map((axis) => strides[axis]) };
}

export const transpose = (tensor: Tensor): Tensor => permute(tensor, range(tensor.shape.length).reverse());

export function slice<T extends Tensor>(tensor: T, { start, shape }: Box): T {
  const offset = sum(start.map((index, axis) => index * tensor.strides[axis]));
  return { ...tensor, address: tensor.address + offset * ITEM_BYTES[tensor.dtype], shape };
}

/** `count` indices of one axis, from `first` and `step` apart. */
export function narrow<T extends Tensor>(tensor: T, axis: number, first: number, count: number, step = 1): T {
  const { address, dtype, shape, strides } = tensor;
  return {
    ...tensor,
    address: address + first * strides[axis] * ITEM_BYTES[dtype],
    shape: shape.with(axis, count),
    strides: strides.with(axis, strides[axis] * step),
  };
}

/** One index of the first axis, which is dropped. */
export function item(tensor: Tensor, index: number): Tensor {
  return permute(narrow(tensor, 0, index, 1), range(tensor.shape.length).slice(1));
}

/** Views one axis as several, of the given sizes. */
export function splitAxis({ address, dtype, shape, strides }: Tensor, axis: number, sizes: readonly number[]): Tensor {
  const inner = denseStrides(sizes).map((stride) => stride * strides[axis]);
  return { address, dtype, shape: shape.toSpliced(axis, 1, ...sizes), strides: strides.toSpliced(axis, 1, ...inner) };
}

export function identity(size: number): Tensor {
  const matrix = zeros([size, size]);
  for (let index = 0; index < size; index++) valuesOf(matrix)[index * (size + 1)] = 1;
  return matrix;
}
