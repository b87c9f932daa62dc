// Strided views of the heap. Functions that return a new tensor allocate it in the caller's scope.

import { ITEM_BYTES, type Dtype } from "../../base/dtype";
import { product } from "../../base/numbers";
import { allocate, bytesAt, float64sAt } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";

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
  const strides = new Array<number>(shape.length);
  for (let axis = shape.length - 1, stride = 1; axis >= 0; stride *= shape[axis--]) strides[axis] = stride;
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

/** A dense tensor as a matrix with a row for each index of its first axis. */
export const byFirst = (dense: Tensor): Tensor => reshape(dense, [dense.shape[0], product(dense.shape.slice(1))]);

/** The same, with a column for each index of its last axis. */
export const byLast = (dense: Tensor): Tensor =>
  reshape(dense, [product(dense.shape.slice(0, -1)), dense.shape.at(-1)!]);

/** Axis i of the view is axis `axes[i]` of the tensor. */
export function permute({ address, dtype, shape, strides }: Tensor, axes: readonly number[]): Tensor {
  return { address, dtype, shape: axes.map((axis) => shape[axis]), strides: axes.map((axis) => strides[axis]) };
}

export function transpose({ address, dtype, shape, strides }: Tensor): Tensor {
  return { address, dtype, shape: shape.toReversed(), strides: strides.toReversed() };
}

/** A view that starts `offset` entries on, with the tensor's labels if it has any. A spread would cost many times more. */
function viewOf<T extends Tensor>(tensor: T, offset: number, shape: readonly number[], strides: readonly number[]): T {
  const { dtype, labels } = tensor as T & { labels?: unknown };
  const address = tensor.address + offset * ITEM_BYTES[dtype];
  return (labels ? { address, dtype, shape, strides, labels } : { address, dtype, shape, strides }) as T;
}

export function slice<T extends Tensor>(tensor: T, { start, shape }: Box): T {
  const offset = start.reduce((total, index, axis) => total + index * tensor.strides[axis], 0);
  return viewOf(tensor, offset, shape, tensor.strides);
}

/** `count` indices of one axis, from `first` and `step` apart. */
export function narrow<T extends Tensor>(tensor: T, axis: number, first: number, count: number, step = 1): T {
  const shape = tensor.shape.slice();
  const strides = tensor.strides.slice();
  shape[axis] = count;
  strides[axis] *= step;
  return viewOf(tensor, first * tensor.strides[axis], shape, strides);
}

/** One index of the first axis, which is dropped. */
export function item({ address, dtype, shape, strides }: Tensor, index: number): Tensor {
  address += index * strides[0] * ITEM_BYTES[dtype];
  return { address, dtype, shape: shape.slice(1), strides: strides.slice(1) };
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
