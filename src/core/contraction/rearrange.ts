import { ITEM_BYTES, type Dtype } from "../../base/dtype";
import { range } from "../../base/numbers";
import { wholeSpan, type Span } from "../../base/slices";
import { clone, encodeInto } from "../linalg/copy";
import { arrange, boxWithin } from "../linalg/labelled";
import { denseStrides, narrow, type Box } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { boxAt, boxCount, runExtents, runGrid, type Grid } from "./grid";
import { collect, held } from "./part";
import {
  allocateStored,
  commitBox,
  fitsInHeap,
  readBox,
  readFileBox,
  stageBox,
  storedBytes,
  writeBox,
  type Stored,
} from "./stored";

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

const rearrangeBox = defineJob("rearrangeBox", ({ x, spans, copy, grid, wholeFrom }: Rearrangement, task) => {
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
});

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

/** As `copyStored`, for a tensor of floats that may be divided. Every process gets all of it. */
export async function collectInto(copy: Stored, x: Stored): Promise<void> {
  if (!x.part) return copyStored(copy, x);
  const grid = runGrid(copy.shape, tuning.slabEntries / 2);
  for (const index of range(boxCount(grid))) {
    using _ = scope();
    const box = boxAt(grid, index);
    const staged = stageBox(copy, box);
    encodeInto(staged, await collect(x, copy.labels, boxWithin(x, box, copy.labels)));
    commitBox(copy, box, staged);
  }
}

/** Makes one run of a copy in the heap, which has x's shape and order. */
const loadBox = defineJob("loadBox", ({ x, copy, grid }: Pick<Rearrangement, "x" | "copy" | "grid">, task) => {
  const box = boxAt(grid, task);
  if (copy.dtype === x.dtype) return readFileBox(stageBox(copy, box), x, box);
  const entries = readBox(x, box);
  encodeInto(stageBox(copy, box), x.scale === 1 ? entries : clone(entries, x.scale));
});

/** What this process holds of x, in the heap if that leaves `keepFree` bytes. A change of dtype takes the scale in. */
async function loadAs(dtype: Dtype, x: Stored, keepFree: number): Promise<Stored> {
  const own = held(x);
  if (!fitsInHeap(storedBytes({ dtype, shape: own.shape }), keepFree)) return x;
  const copy = allocateStored(dtype, own.shape, own.labels, keepFree);
  const grid = runGrid(own.shape, tuning.slabEntries / 2 / ITEM_BYTES[x.dtype]);
  await parallel(loadBox, boxCount(grid), { x: own, copy, grid });
  return { ...x, dtype, scale: dtype === x.dtype ? x.scale : 1, place: copy.place };
}

/** x, read into the heap if that leaves `keepFree` bytes. Otherwise it stays in its file, to be read on each pass. */
export const loadIfRoom = async (x: Stored, keepFree: number): Promise<Stored> =>
  typeof x.place === "number" ? x : loadAs(x.dtype, x, keepFree);

/**
 * As `loadIfRoom`, for float32 passes. A float64 tensor is rounded once, to the very values that each pass would round
 * it to, so no result depends on whether there is room.
 */
export const narrowIfRoom = async (x: Stored, keepFree: number): Promise<Stored> =>
  x.dtype === "float64" ? { ...x, narrowed: await loadAs("float32", x, keepFree) } : loadIfRoom(x, keepFree);
