// A tensor's known entries as a list, so that work on them costs nothing for the holes. The ring is cut into two arcs,
// which makes the tensor a matrix; each tile of that is listed row by row, as assembly/sparse.ts lays out.

import { rankProduct } from "../../base/limits";
import { cheapest, clamp, product, range, sum } from "../../base/numbers";
import type { Dimensions } from "../../base/ring";
import { boxAt, boxCount, boxesIn, matrixGrid, runGrid } from "../contraction/grid";
import { held, heldBox, heldWithin, sumOverParts } from "../contraction/part";
import { allocateStored, commitBox, readBox, stageBox, writeBox, type Stored } from "../contraction/stored";
import { heldData, modeSizes, readEntries, type Data } from "../contraction/statistics";
import { clone, copyInto, encodeInto } from "../linalg/copy";
import { arrange, boxWithin, sizesAlong, type Label } from "../linalg/labelled";
import {
  denseStrides,
  empty,
  filled,
  item,
  narrow,
  reshape,
  sizeOf,
  slice,
  valuesOf,
  zeros,
  type Box,
  type Tensor,
} from "../linalg/tensor";
import { scaleBy, squaredNorm } from "../linalg/vector";
import { allocateWords, scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import type { Tiling } from "./evaluate";

export interface EntryList {
  /** If it is divided, the tiles cover only this process' box, but `count` and `squaredNorm` are of all processes. */
  x: Stored;
  tiling: Tiling;
  /** Where each tile's entries begin, and where the last one's end. */
  starts: Tensor;
  /** Tiles × rows. */
  quads: Stored;
  indices: Stored;
  /** In the tensor's dtype, and with its scale. */
  values: Stored;
  count: number;
  squaredNorm: number;
}

/** A part of the known entries, which depends on their indices alone. */
export interface Subset {
  /** Each entry draws a number in [0, 1), which must be in this range. */
  draws: [low: number, high: number];
  seed: number;
  /** Count × 2 × modes: where each box starts, and its shape. */
  boxes?: Tensor;
  /** Whether the entries are in the boxes, or in none of them. */
  inBoxes?: boolean;
  /** The entries of a fibre along `modes` share a further draw, which must be in this range too. */
  fibres?: { modes: readonly number[]; draws: Subset["draws"] }[];
  /** Whether it is of the missing entries instead, each with the value 0. */
  ofHoles?: boolean;
}

const ALL: Subset = { draws: [0, 1], seed: 0 };

const tileEntries = (): number => 8 * tuning.slabEntries;
/** The most columns of a tile, whose table should stay in cache. It may have `ROWS_PER_COLUMN` times as many rows. */
const longestSide = (ranks: readonly number[]): number => Math.max(tuning.slabEntries / 32 / rankProduct(ranks), 16);
const ROWS_PER_COLUMN = 8;
/** Multiplications that repay setting up a task. */
const TASK_WORK = 1e6;

/** Whether a mode is much longer than all the others together, as time is in a series of small frames. */
export const isLongMode = (x: Stored, size: number): boolean => size ** 2 > 8 * sizeOf(x);

/**
 * Tiles that are long in both arcs, since the cores are merged anew for each row and each column of each.
 * The axes are in the order of memory, except that a long mode goes first, to be an arc that needs no merging.
 */
export function planListTiling(whole: Stored, ranks: readonly number[], allKnown: number): Tiling {
  const x = held(whole);
  const known = allKnown * (sizeOf(x) / sizeOf(whole));
  const long = x.shape.findIndex((size) => isLongMode(x, size));
  const labels = long < 0 ? x.labels : [x.labels[long], ...x.labels.toSpliced(long, 1)];
  const shape = sizesAlong(x, labels);
  const side = longestSide(ranks);
  // Where the entries outweigh the merging, a smaller table that stays in a nearer cache is worth more tiles.
  const widest = Math.max(known > product(shape) / 8 ? side / 3 : side, Math.min(side, 256));
  const entries = Math.min(tileEntries(), product(shape) / clamp((known * rankProduct(ranks)) / TASK_WORK, 1, 8));
  const sides = (cut: number): number[] => {
    const columns = Math.min(product(shape.slice(cut)), widest);
    return [Math.min(product(shape.slice(0, cut)), ROWS_PER_COLUMN * side, Math.max(entries / columns, 1)), columns];
  };
  const merging = (cores: number): number => (cores > 1 ? 3 : 1);
  const overhead = (cut: number): number => merging(cut) / sides(cut)[1] + merging(shape.length - cut) / sides(cut)[0];
  const cut = long < 0 ? cheapest(range(shape.length).slice(1), overhead) : 1;
  const [rows, columns] = sides(cut);
  return { ...matrixGrid(shape, range(cut), rows, columns), labels, cut };
}

/** The entries that are listed, or read from a list, at once. */
const runEntries = (): number => tuning.slabEntries / 16;

/** The bytes that a task takes for a few runs of entries, and for the tables of a tile. */
export function tileBytes({ shape, ranks }: Dimensions): number {
  const indices = Math.min((ROWS_PER_COLUMN + 1) * longestSide(ranks), product(shape) + 1);
  return 1.25 * 8 * (5 * Math.min(runEntries(), 2 * product(shape)) + 5 * indices * rankProduct(ranks));
}

/** A tile's rows in groups whose entries stay in cache, each with its `run` of the indices and values. */
export function runsOf(list: EntryList, tile: number): { row: number; rows: number; quads: Tensor; run: Box }[] {
  const height = product(boxAt(list.tiling, tile).shape.slice(0, list.tiling.cut));
  const quads = item(readBox(list.quads, { start: [tile, 0], shape: [1, height] }), 0);
  const counts = valuesOf(clone(quads));
  const runs = [];
  for (let row = 0, start = valuesOf(list.starts)[tile]; row < height;) {
    let [rows, length] = [0, 0];
    while (row + rows < height && length < runEntries()) length += 4 * counts[row + rows++];
    if (length > 0)
      runs.push({ row, rows, quads: narrow(quads, 0, row, rows), run: { start: [start], shape: [length] } });
    [row, start] = [row + rows, start + length];
  }
  return runs;
}

/** The parts of the boxes that lie in `outer`, in its axes and counted from its start. */
function overlaps(boxes: Tensor, outer: Box, labels: readonly Label[]): Box[] {
  const corners = valuesOf(boxes);
  const found: Box[] = [];
  for (let at = 0; at < corners.length; at += 2 * labels.length) {
    const from = (axis: number): number => corners[at + Number(labels[axis])] - outer.start[axis];
    const to = (axis: number): number => from(axis) + corners[at + labels.length + Number(labels[axis])];
    if (!outer.shape.every((size, axis) => from(axis) < size && to(axis) > 0)) continue;
    const start = outer.shape.map((_, axis) => Math.max(from(axis), 0));
    found.push({ start, shape: outer.shape.map((size, axis) => Math.min(to(axis), size) - start[axis]) });
  }
  return found;
}

/** A box's entries, unscaled, with NaN at those that are missing or on the wrong side of the subset's boxes. */
function readSubset(data: Data, box: Box, labels: readonly Label[], { boxes, inBoxes, ofHoles }: Subset): Tensor {
  const parts = boxes ? overlaps(boxes, box, labels) : [];
  if (inBoxes && parts.length === 0) return filled(box.shape, NaN);
  const { inHeld } = heldWithin(data.x, boxWithin(data.x, box, labels))!;
  const read = readEntries(heldData({ ...data, x: { ...data.x, scale: 1 } }), inHeld);
  const entries = labels[0] === read.labels[0] ? read : clone(arrange(read, labels));
  if (ofHoles) kernels.swapKnown(sizeOf(box), entries.address);
  const blank = filled(parts.length > 0 ? box.shape : [], NaN);
  const [target, source] = inBoxes ? [blank, entries] : [entries, blank];
  for (const part of parts) copyInto(slice(target, part), slice(source, part));
  return target;
}

/**
 * For each index of some axes of a box, its part of an entry's place in C order, whatever the order in memory.
 * Indices of the `ignored` modes count as 0.
 */
function keysOf(
  { data, tiling }: Listing,
  box: Box,
  axes: readonly number[],
  offset: number,
  ignored: readonly number[] = [],
): number {
  const strides = denseStrides(modeSizes(data.x)).map((stride, mode) => (ignored.includes(mode) ? 0 : stride));
  let keys = [offset];
  for (const axis of axes) {
    const stride = strides[Number(tiling.labels[axis])];
    const own = range(box.shape[axis]).map((index) => (box.start[axis] + index) * stride);
    keys = keys.flatMap((key) => own.map((part) => key + part));
  }
  return allocateWords(keys);
}

const enum Column {
  Found,
  Written,
  Squares,
  Count,
}

interface Listing {
  data: Data;
  tiling: Tiling;
  subset: Subset;
  table: Tensor;
  /** Without it, the entries are only counted. */
  list?: EntryList;
}

const listTile = defineJob("listTile", (listing: Listing, task) => {
  const { data, tiling, subset, table, list } = listing;
  const { x } = data;
  // Subsets go by the whole tensor's indices, so that they do not depend on how it is divided.
  const origin = boxWithin(tiling, heldBox(x), x.labels).start;
  const tile = boxesIn({ start: origin, shape: tiling.shape }, tiling).at(task);
  const [rowAxes, columnAxes] = [range(tiling.cut), range(tile.shape.length).slice(tiling.cut)];
  const columns = product(tile.shape.slice(tiling.cut));
  const [low, high] = subset.draws;
  const keys = (box: Box, axes: number[], offset = 0): number =>
    high - low < 1 ? keysOf(listing, box, axes, offset) : 0;
  const columnKeys = keys(tile, columnAxes, Math.imul(subset.seed, 0x9e3779b9));
  const fibres = (subset.fibres ?? []).map(({ modes, draws }, kind) => {
    const offset = Math.imul(subset.seed + kind + 1, 0x9e3779b9);
    return { modes, draws, columnKeys: keysOf(listing, tile, columnAxes, offset, modes) };
  });
  const totals = valuesOf(item(table, task)).fill(0);

  const strips = boxesIn(tile, runGrid(tile.shape, Math.max(runEntries(), 2 * columns)));
  for (let index = 0, row = 0; index < strips.count; index++) {
    using _ = scope();
    const strip = strips.at(index);
    const rows = product(strip.shape) / columns;
    const room = [rows * (columns + 4)];
    const [quads, indices, values, out] = [empty([1, rows], "uint16"), empty(room, "uint16"), empty(room), empty([2])];
    const { address } = readSubset(data, strip, tiling.labels, subset);
    for (const { modes, draws, columnKeys } of fibres)
      kernels.keepDrawn(rows, columns, address, keysOf(listing, strip, rowAxes, 0, modes), columnKeys, ...draws);
    // prettier-ignore
    kernels.listKnown(
      rows, columns, address, keys(strip, rowAxes), columnKeys, low, high,
      quads.address, indices.address, values.address, out.address,
    );
    const [found, written] = valuesOf(out);
    const listed = reshape(values, [written]);
    if (list) writeBox(list.quads, { start: [task, row], shape: [1, rows] }, quads);
    if (list && written > 0) {
      const run = { start: [valuesOf(list.starts)[task] + totals[Column.Written]], shape: [written] };
      writeBox(list.indices, run, narrow(indices, 0, 0, written));
      const staged = stageBox(list.values, run);
      encodeInto(staged, listed);
      commitBox(list.values, run, staged);
      scaleBy(listed, x.scale);
      totals[Column.Squares] += squaredNorm(listed);
    }
    totals[Column.Found] += found;
    totals[Column.Written] += written;
    row += rows;
  }
});

/** Lists known entries for the current scope, in two passes: one counts them, and one writes them. */
export async function listEntries({ x, missing, fills }: Data, tiling: Tiling, subset = ALL): Promise<EntryList> {
  const data = { x, missing, fills }; // An objective may hold functions, which workers cannot be sent.
  const tiles = boxCount(tiling);
  const [table, starts] = [empty([tiles, Column.Count]), zeros([tiles + 1])];
  const column = (name: Column): number[] => range(tiles).map((tile) => valuesOf(item(table, tile))[name]);
  await parallel(listTile, tiles, { data, tiling, subset, table });
  column(Column.Written).forEach((written, tile) => (valuesOf(starts)[tile + 1] = valuesOf(starts)[tile] + written));

  const length = [valuesOf(starts)[tiles]];
  const list = {
    x: data.x,
    tiling,
    starts,
    quads: allocateStored("uint16", [tiles, product(tiling.extents.slice(0, tiling.cut))], ["tile", "row"]),
    indices: allocateStored("uint16", length, ["entry"]),
    values: { ...allocateStored(data.x.dtype, length, ["entry"]), scale: data.x.scale },
    count: 0,
    squaredNorm: 0,
  };
  await parallel(listTile, tiles, { data, tiling, subset, table, list });
  const [count, squares] = await sumOverParts(data.x, [sum(column(Column.Found)), sum(column(Column.Squares))]);
  return { ...list, count, squaredNorm: squares };
}
