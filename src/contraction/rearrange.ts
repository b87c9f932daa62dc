import { ITEM_BYTES } from "../base/dtype";
import { range } from "../base/numbers";
import { wholeSpan, type Span } from "../base/slices";
import { arrange, boxWithin } from "../linalg/labelled";
import { narrow, type Box } from "../linalg/tensor";
import { defineJob } from "../runtime/job";
import { parallel } from "../runtime/runtime";
import { tuning } from "../runtime/tuning";
import { boxAt, boxCount, runExtents, type Grid } from "./grid";
import { allocateStored, fitsInHeap, readBox, storedBytes, writeBox, type Stored } from "./stored";

interface Rearrangement {
  x: Stored;
  spans: readonly Span[];
  copy: Stored;
  /** Over the spans' indices, in x's order of axes. */
  grid: Grid;
}

const rearrangeBox = defineJob(__filename, "rearrangeBox", ({ x, spans, copy, grid }: Rearrangement, task) => {
  const box = boxAt(grid, task);
  const ends = spans.map(({ first, step }, axis) =>
    [0, box.shape[axis] - 1].map((index) => first + (box.start[axis] + index) * step),
  );
  const covering: Box = {
    start: ends.map((pair) => Math.min(...pair)),
    shape: ends.map(([from, to]) => Math.abs(to - from) + 1),
  };
  const entries = spans.reduce(
    (view, { step }, axis) => narrow(view, axis, ends[axis][0] - covering.start[axis], box.shape[axis], step),
    readBox(x, covering),
  );
  writeBox(copy, boxWithin(copy, box, x.labels), arrange(entries, copy.labels));
});

/** Fills `copy`, which has x's dtype and labels in any order, with what a span for each of x's axes selects. */
export async function copyStored(
  copy: Stored,
  x: Stored,
  spans: readonly Span[] = x.shape.map(wholeSpan),
): Promise<void> {
  const axes = copy.labels.map((name) => x.labels.indexOf(name));
  // What a box covers of x is bounded, and has long runs in both orders.
  const covered = spans.map(({ count, step }) => (count - 1) * Math.abs(step) + 1);
  const inOrder = axes.every((axis, place) => axis === place);
  const run = inOrder ? tuning.slabEntries / ITEM_BYTES[x.dtype] : Math.sqrt(tuning.slabEntries / 2);
  const [reading, writing] = [range(axes.length), axes].map((order) => runExtents(covered, run, order));
  const extents = spans.map(({ step }, axis) => Math.ceil(Math.max(reading[axis], writing[axis]) / Math.abs(step)));
  const grid = { shape: spans.map(({ count }) => count), extents };
  await parallel(rearrangeBox, boxCount(grid), { x, spans, copy, grid });
}

/** x, read into the heap if that leaves `keepFree` bytes. Otherwise it stays in its file, to be read on each pass. */
export async function loadIfRoom(x: Stored, keepFree: number): Promise<Stored> {
  if (typeof x.place === "number" || !fitsInHeap(storedBytes(x), keepFree)) return x;
  const copy = allocateStored(x.dtype, x.shape, x.labels, keepFree);
  await copyStored(copy, x);
  return { ...copy, scale: x.scale };
}
