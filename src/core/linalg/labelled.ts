// Tensors whose axes have names, so that a contraction need not say which axes meet: those with the same name do.

import { multiply, multiplyInto, type ProductOptions } from "./multiply";
import { permute, slice, type Box, type Tensor } from "./tensor";

/** A number names a mode of the data; a string, a bond or another inner index. */
export type Label = number | string;

export interface Labelled extends Tensor {
  readonly labels: readonly Label[];
}

interface Axes {
  readonly labels: readonly Label[];
  readonly shape: readonly number[];
}

export function label({ address, dtype, shape, strides }: Tensor, labels: readonly Label[]): Labelled {
  return { address, dtype, shape, strides, labels };
}

export const sizesAlong = (axes: Axes, labels: readonly Label[]): number[] =>
  labels.map((name) => axes.shape[axes.labels.indexOf(name)]);

/** A view with the axes in the given order. */
export function arrange(tensor: Labelled, labels: readonly Label[]): Labelled {
  const axes = labels.map((name) => tensor.labels.indexOf(name));
  return label(permute(tensor, axes), labels);
}

/** The part of `tensor` that meets a box, whose axes have the names `boxLabels`. Other axes stay whole. */
export function boxWithin(tensor: Axes, box: Box, boxLabels: readonly Label[]): Box {
  const axes = tensor.labels.map((name) => boxLabels.indexOf(name));
  return {
    start: axes.map((axis) => (axis < 0 ? 0 : box.start[axis])),
    shape: axes.map((axis, own) => (axis < 0 ? tensor.shape[own] : box.shape[axis])),
  };
}

export const restrict = (tensor: Labelled, box: Box, boxLabels: readonly Label[]): Labelled =>
  slice(tensor, boxWithin(tensor, box, boxLabels));

/** The axes that a contraction sums over, in right's order, and those that it keeps of each side. */
export function matchAxes(left: Axes, right: Axes): Record<"shared" | "leftOnly" | "rightOnly", Label[]> {
  return {
    shared: right.labels.filter((name) => left.labels.includes(name)),
    leftOnly: left.labels.filter((name) => !right.labels.includes(name)),
    rightOnly: right.labels.filter((name) => !left.labels.includes(name)),
  };
}

/** Sums over the shared axes. The result has left's other axes, then right's. */
export function join(left: Labelled, right: Labelled): Labelled {
  const { shared, leftOnly, rightOnly } = matchAxes(left, right);
  const [a, b] = [arrange(left, [...leftOnly, ...shared]), arrange(right, [...shared, ...rightOnly])];
  return label(multiply(a, b, shared.length), [...leftOnly, ...rightOnly]);
}

/** As `join`, into a target that suits `multiplyInto`. */
export function joinInto(target: Tensor, left: Labelled, right: Labelled, options?: ProductOptions): void {
  const { shared, leftOnly, rightOnly } = matchAxes(left, right);
  const [a, b] = [arrange(left, [...leftOnly, ...shared]), arrange(right, [...shared, ...rightOnly])];
  multiplyInto(target, a, b, shared.length, options);
}
