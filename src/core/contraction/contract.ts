// The pass: a large tensor contracted with a small factor, slab by slab, on all threads.

import { clamp, product, range, sameNumbers } from "../../base/numbers";
import { boxWithin, joinInto, label, matchAxes, restrict, sizesAlong, type Labelled } from "../linalg/labelled";
import { filled, item, sizeOf } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import {
  boxAt,
  boxCount,
  boxesIn,
  ENOUGH_TASKS,
  matrixGrid,
  runExtents,
  slabEntriesFor,
  wholeBox,
  type Grid,
} from "./grid";
import { facing, held } from "./part";
import { allocateStored, commitBox, readBox, stageBox, type Stored } from "./stored";

export type Precision = "float64" | "float32";

/** The terms of a sum that one slab should hold, so that the output is not revisited often. */
const DEPTH = 256;

/** Labels the partial sums of a result that is too small to keep all threads busy. */
const PART = "part";

interface Grids {
  slabs: Grid;
  /** The slabs, joined along the summed axes. */
  strips: Grid;
}

interface Contraction {
  factor: Labelled;
  x: Stored;
  /** Its first axis is PART, if there are grids. */
  sums: Stored;
  /** None if x is a single slab. */
  grids?: Grids;
}

/** Task (strip, part) adds up its share of the strip's slabs. */
const contractStrip = defineJob("contractStrip", ({ factor, x, sums, grids }: Contraction, task) => {
  if (!grids) return contractWhole(sums, factor, x);
  const parts = sums.shape[0];
  const part = task % parts;
  const strip = boxAt(grids.strips, Math.floor(task / parts));
  const box = boxWithin(sums, { start: [part, ...strip.start], shape: [1, ...strip.shape] }, [PART, ...x.labels]);
  const target = stageBox(sums, box);
  const { count, at } = boxesIn(strip, grids.slabs);
  const [first, end] = [part, part + 1].map((edge) => Math.floor((edge * count) / parts));
  for (let index = first; index < end; index++) {
    using _ = scope();
    const slab = at(index);
    const options = { accumulate: index > first, scale: x.scale };
    joinInto(item(target, 0), restrict(factor, slab, x.labels), readBox(x, slab), options);
  }
  commitBox(sums, box, target);
});

function contractWhole(result: Stored, factor: Labelled, x: Stored): void {
  const box = wholeBox(result);
  const target = stageBox(result, box);
  joinInto(target, factor, readBox(x, wholeBox(x)), { scale: x.scale });
  commitBox(result, box, target);
}

/** Slabs that are long in x's fastest axes, for reading, and deep in the summed ones, for arithmetic. */
function planSlabs(shape: readonly number[], summed: readonly number[], factorRows: number): Grid {
  const entries = slabEntriesFor(shape, factorRows);
  const run = runExtents(shape, entries / DEPTH);
  const terms = product(summed.map((axis) => shape[axis]));
  const even = Math.ceil(terms / Math.max(Math.floor(terms / DEPTH), 1));
  const depth = Math.max(even, product(summed.map((axis) => run[axis])));
  const width = Math.min(product(shape) / terms, entries / depth, Math.max(tuning.slabEntries / factorRows, DEPTH));
  return matrixGrid(shape, summed, entries / Math.max(width, 1), width);
}

/** Sums over the axes that `factor` shares with x. The result has the factor's other axes, then x's. */
export async function contract(factor: Labelled, x: Stored, precision: Precision = "float64"): Promise<Stored> {
  if (precision === "float32") x = x.narrowed ?? x;
  const { leftOnly, rightOnly } = matchAxes(factor, x);
  const shapeFor = (data: Stored): number[] => [...sizesAlong(factor, leftOnly), ...sizesAlong(data, rightOnly)];
  const result = allocateStored(precision, shapeFor(held(x)), [...leftOnly, ...rightOnly]);
  await contractInto(result, facing(x, factor), held(x));
  return x.part ? { ...result, shape: shapeFor(x), part: x.part } : result;
}

function contractInto(result: Stored, factor: Labelled, x: Stored): Promise<void> {
  const summed = range(x.shape.length).filter((axis) => factor.labels.includes(x.labels[axis]));
  const rows = factor.shape.filter((_, axis) => !x.labels.includes(factor.labels[axis]));
  const slabs = planSlabs(x.shape, summed, product(rows));
  if (sameNumbers(slabs.extents, x.shape)) return parallel(contractStrip, 1, { factor, x, sums: result });
  const extents = x.shape.map((size, axis) => (summed.includes(axis) ? size : slabs.extents[axis]));
  return contractSlabs(result, factor, x, { slabs, strips: { shape: x.shape, extents } });
}

async function contractSlabs(result: Stored, factor: Labelled, x: Stored, grids: Grids): Promise<void> {
  using _ = scope();
  const { slabs, strips } = grids;
  const stripCount = boxCount(strips);
  const spareEntries = Math.min(tuning.slabEntries, sizeOf(x) / 8);
  const affordable = Math.min(boxCount(slabs) / stripCount, spareEntries / sizeOf(result));
  const parts = clamp(Math.floor(affordable), 1, Math.ceil(ENOUGH_TASKS / stripCount));
  const shape = [parts, ...result.shape];
  const labels = [PART, ...result.labels];
  const sums = parts > 1 ? allocateStored(result.dtype, shape, labels) : { ...result, shape, labels };
  await parallel(contractStrip, stripCount * parts, { factor, x, sums, grids });
  if (parts > 1) await contractInto(result, label(filled([parts], 1), [PART]), sums);
}
