import { ITEM_BYTES } from "../base/dtype";
import { range } from "../base/numbers";
import { wholeSpan, type Span } from "../base/slices";
import { arrange, boxWithin } from "../linalg/labelled";
import { denseStrides, narrow, type Box } from "../linalg/tensor";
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
  /** Axes from this one on are read whole. */
  wholeFrom: number;
}

/** Asking a file for a run shorter than the first, in bytes, takes longer than reading a whole row of up to the second. */
const [SHORT_RUN, SHORT_ROW] = [256, 4096];

const rearrangeBox = defineJob(
  __filename,
  "rearrangeBox",
  ({ x, spans, copy, grid, wholeFrom }: Rearrangement, task) => {
    const box = boxAt(grid, task);
    const ends = spans.map(({ first, step }, axis) =>
      [0, box.shape[axis] - 1].map((index) => first + (box.start[axis] + index) * step),
    );
    const covering: Box = {
      start: ends.map((pair, axis) => (axis < wholeFrom ? Math.min(...pair) : 0)),
      shape: ends.map(([from, to], axis) => (axis < wholeFrom ? Math.abs(to - from) + 1 : x.shape[axis])),
    };
    const entries = spans.reduce(
      (view, { step }, axis) => narrow(view, axis, ends[axis][0] - covering.start[axis], box.shape[axis], step),
      readBox(x, covering),
    );
    writeBox(copy, boxWithin(copy, box, x.labels), arrange(entries, copy.labels));
  },
);

/** The first of the last axes that are quicker to read whole, as for one colour of an image. */
function firstWholeAxis(x: Stored, lengths: readonly number[]): number {
  if (typeof x.place === "number") return lengths.length;
  const bytes = denseStrides(x.shape).map((stride) => stride * ITEM_BYTES[x.dtype]);
  return 1 + bytes.findLastIndex((each, axis) => each * lengths[axis] >= SHORT_RUN || each * x.shape[axis] > SHORT_ROW);
}

/** Fills `copy`, which has x's dtype and labels in any order, with what a span for each of x's axes selects. */
export async function copyStored(
  copy: Stored,
  x: Stored,
  spans: readonly Span[] = x.shape.map(wholeSpan),
): Promise<void> {
  const axes = copy.labels.map((name) => x.labels.indexOf(name));
  // What a box covers of x is bounded, and has long runs in both orders.
  const lengths = spans.map(({ count, step }) => (count - 1) * Math.abs(step) + 1);
  const wholeFrom = firstWholeAxis(x, lengths);
  const covered = [...lengths.slice(0, wholeFrom), ...x.shape.slice(wholeFrom)];
  const inOrder = axes.every((axis, place) => axis === place);
  const run = inOrder ? tuning.slabEntries / ITEM_BYTES[x.dtype] : Math.sqrt(tuning.slabEntries / 2);
  const [reading, writing] = [range(axes.length), axes].map((order) => runExtents(covered, run, order));
  const extents = spans.map(({ step }, axis) => Math.ceil(Math.max(reading[axis], writing[axis]) / Math.abs(step)));
  const grid = { shape: spans.map(({ count }) => count), extents };
  await parallel(rearrangeBox, boxCount(grid), { x, spans, copy, grid, wholeFrom });
}

/** x, read into the heap if that leaves `keepFree` bytes. Otherwise it stays in its file, to be read on each pass. */
export async function loadIfRoom(x: Stored, keepFree: number): Promise<Stored> {
  if (typeof x.place === "number" || !fitsInHeap(storedBytes(x), keepFree)) return x;
  const copy = allocateStored(x.dtype, x.shape, x.labels, keepFree);
  await copyStored(copy, x);
  return { ...copy, scale: x.scale };
}
