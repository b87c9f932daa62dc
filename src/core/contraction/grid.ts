// Cuts a tensor into boxes. A grid depends on shapes alone, never on threads or memory, and so does every result.

import { clamp, product, range, roundUp } from "../../base/numbers";
import { denseStrides, type Box } from "../linalg/tensor";
import { tuning } from "../../runtime/tuning";

export interface Grid {
  readonly shape: readonly number[];
  /** The shape of a box that does not touch the far edges. */
  readonly extents: readonly number[];
}

/** Tasks that a job should have if it can, so that threads end together. */
export const ENOUGH_TASKS = 32;

/**
 * The entries of one task's slab, which meets a factor of `factorRows` rows. There are fewer in a small tensor, which
 * would otherwise be a single task, but enough to outweigh the cost of setting a task up.
 */
export const slabEntriesFor = (shape: readonly number[], factorRows = 8): number =>
  clamp(
    product(shape) / ENOUGH_TASKS,
    Math.ceil(tuning.slabEntries / clamp(2 + factorRows / 4, 4, 16)),
    tuning.slabEntries,
  );

/**
 * Extents of about `entries` entries over `axes`, and of 1 elsewhere. The last axes are whole, one is cut evenly, and
 * those before it have extent 1, so each box is one run of the axes' joint index.
 */
export function runExtents(
  shape: readonly number[],
  entries: number,
  axes: readonly number[] = range(shape.length),
): number[] {
  const extents = shape.map(() => 1);
  for (const axis of axes.toReversed()) {
    const even = Math.ceil(shape[axis] / Math.ceil(shape[axis] / Math.max(Math.floor(entries), 1)));
    // Multiples of 16 fill GEMM's panels.
    extents[axis] = Math.min(shape[axis], even > 64 ? roundUp(even, 16) : even);
    if (extents[axis] < shape[axis]) break;
    entries /= shape[axis];
  }
  return extents;
}

/** A grid whose boxes are contiguous in memory. */
export const runGrid = (shape: readonly number[], entries: number): Grid => ({
  shape,
  extents: runExtents(shape, entries),
});

/** A grid whose boxes are a run of `axes` times a run of the other axes. */
export function matrixGrid(
  shape: readonly number[],
  axes: readonly number[],
  entries: number,
  otherEntries: number,
): Grid {
  const otherAxes = range(shape.length).filter((axis) => !axes.includes(axis));
  const others = runExtents(shape, otherEntries, otherAxes);
  return { shape, extents: runExtents(shape, entries, axes).map((extent, axis) => extent * others[axis]) };
}

export const boxCount = ({ shape, extents }: Grid): number =>
  product(shape.map((size, axis) => Math.ceil(size / extents[axis])));

/** Boxes are numbered in C order. */
export function boxAt({ shape, extents }: Grid, index: number): Box {
  const start = shape.map(() => 0);
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const count = Math.ceil(shape[axis] / extents[axis]);
    start[axis] = (index % count) * extents[axis];
    index = Math.floor(index / count);
  }
  return { start, shape: start.map((first, axis) => Math.min(extents[axis], shape[axis] - first)) };
}

/** The `index`-th box of `grid`'s extents inside `outer`, and how many there are. */
export function boxesIn(outer: Box, { extents }: Grid): { count: number; at: (index: number) => Box } {
  const inner = { shape: outer.shape, extents };
  const at = (index: number): Box => {
    const { start, shape } = boxAt(inner, index);
    return { start: start.map((first, axis) => first + outer.start[axis]), shape };
  };
  return { count: boxCount(inner), at };
}

/** Where an entry lies in a dense tensor. */
export const offsetOf = (shape: readonly number[], position: readonly number[]): number =>
  position.reduce((offset, index, axis) => offset * shape[axis] + index, 0);

export const positionAt = (shape: readonly number[], offset: number): number[] =>
  denseStrides(shape).map((stride, axis) => Math.floor(offset / stride) % shape[axis]);

/** The fewest boxes that make up `count` neighbouring entries of a dense tensor, in their order. */
export function* boxesOfRun(shape: readonly number[], first: number, count: number): Generator<Box> {
  const strides = denseStrides(shape);
  for (const end = first + count; first < end;) {
    const start = positionAt(shape, first);
    const axis = strides.findIndex((stride) => first % stride === 0 && stride <= end - first);
    const length = Math.min(shape[axis] - start[axis], Math.floor((end - first) / strides[axis]));
    yield { start, shape: shape.map((size, other) => (other < axis ? 1 : other > axis ? size : length)) };
    first += length * strides[axis];
  }
}

export const wholeBox = ({ shape }: { shape: readonly number[] }): Box => ({ start: shape.map(() => 0), shape });
