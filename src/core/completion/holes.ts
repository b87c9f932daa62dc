// The shape of a tensor's holes, from a few of them drawn at random. Boxes here have their axes in the order of the modes.

import { product, range, sum } from "../../base/numbers";
import { boxAt, boxCount, boxesIn, runGrid, type Grid } from "../contraction/grid";
import { modeSizes, readEntries, type Data } from "../contraction/statistics";
import { clone } from "../linalg/copy";
import { arrange, boxWithin } from "../linalg/labelled";
import { sizeOf, valuesOf, type Box } from "../linalg/tensor";
import { summarize } from "../linalg/vector";
import { scope } from "../../runtime/heap";

const PROBES = 32;
/** Holes are drawn from at most this many cells, of at most this many entries. */
const [CELLS, CELL_ENTRIES] = [512, 4096];

const inMemoryOrder = ({ x }: Data, box: Box): Box => boxWithin(x, box, range(x.shape.length));

/** Reads a run at a time, and no further than the first that makes the count more than `enough`. */
export function countKnown(data: Data, box: Box, enough = Infinity): number {
  const outer = inMemoryOrder(data, box);
  const runs = boxesIn(outer, runGrid(outer.shape, 16 * CELL_ENTRIES));
  let known = 0;
  for (let index = 0; index < runs.count && known <= enough; index++) {
    using _ = scope();
    known += summarize(readEntries(data, runs.at(index))).count;
  }
  return known;
}

/** Cells that are about as long in every mode, and so as quick to read in either order. */
function cellGrid(shape: readonly number[], entries = CELL_ENTRIES): Grid {
  const extents = [...shape];
  while (product(extents) > entries) {
    const longest = extents.indexOf(Math.max(...extents));
    extents[longest] = Math.ceil(extents[longest] / 2);
  }
  return { shape, extents };
}

/** The indices of a cell's missing entry number `place`, in C order. */
function holeIn(data: Data, cell: Box, place: number): readonly number[] {
  using _ = scope();
  const entries = clone(arrange(readEntries(data, inMemoryOrder(data, cell)), range(cell.shape.length)));
  const flat = valuesOf(entries).findIndex((value) => Number.isNaN(value) && place-- === 0);
  return boxesIn(cell, { shape: cell.shape, extents: cell.shape.map(() => 1) }).at(flat).start;
}

/** Missing entries, each about as likely as any other. There are none if holes are very rare. */
function drawHoles(data: Data, random: () => number): (readonly number[])[] {
  const grid = cellGrid(modeSizes(data.x));
  const stride = Math.max(boxCount(grid) / CELLS, 1);
  const cells = range(Math.min(boxCount(grid), CELLS)).map((index) =>
    boxAt(grid, stride > 1 ? Math.floor((index + random()) * stride) : index),
  );
  const counts = cells.map((cell) => sizeOf(cell) - countKnown(data, cell));
  return range(sum(counts) > 0 ? PROBES : 0).map((probe) => {
    let place = Math.floor(((probe + random()) / PROBES) * sum(counts));
    let cell = 0;
    while (place >= counts[cell]) place -= counts[cell++];
    return holeIn(data, cells[cell], place);
  });
}

/** Fibres are read from so many places. */
const FIBRE_PLACES = 64;
/** A count is beyond chance at so many standard deviations. */
const DEVIATIONS = 5;

/** Whether more of a mode's fibres are wholly missing than would be if the holes were scattered. */
function lacksFibres(data: Data, mode: number): boolean {
  const shape = modeSizes(data.x);
  const length = shape[mode];
  const { extents } = cellGrid(shape.with(mode, 1), Math.max(CELL_ENTRIES / length, 1));
  const grid = { shape, extents: extents.with(mode, length) };
  const places = Math.min(boxCount(grid), FIBRE_PLACES);
  const fibreLast = [...range(shape.length).filter((other) => other !== mode), mode];
  let [fibres, missing, known] = [0, 0, 0];
  for (const place of range(places)) {
    using _ = scope();
    // Steps of the golden ratio keep the places from lining up.
    const cell = boxAt(grid, Math.floor(((place + ((place * 0.618034) % 1)) * boxCount(grid)) / places));
    const values = valuesOf(clone(arrange(readEntries(data, inMemoryOrder(data, cell)), fibreLast)));
    for (let first = 0; first < values.length; first += length, fibres++) {
      const before = known;
      for (let at = first; at < first + length; at++) known += Number(!Number.isNaN(values[at]));
      missing += Number(known === before);
    }
  }
  const chance = (1 - known / (fibres * length)) ** length;
  return missing - fibres * chance > DEVIATIONS * Math.sqrt(fibres * chance * (1 - chance)) + 1;
}

/** The modes along which whole fibres are missing, as the colours of a pixel are. */
export const fibreModes = (data: Data): number[] =>
  modeSizes(data.x).flatMap((size, mode) => (size > 1 && lacksFibres(data, mode) ? [mode] : []));

/** A box of holes, stretched along one mode until it meets a known entry on either side. */
function stretched(data: Data, box: Box, mode: number): Box {
  const spanning = (from: number, count: number): Box => ({
    start: box.start.with(mode, from),
    shape: box.shape.with(mode, count),
  });
  /** How many of `room` further slices are all holes, by steps that double and then halve. */
  const reach = (room: number, slab: (done: number, step: number) => Box): number => {
    let done = 0;
    for (let step = 1, isGrowing = true; step >= 1; step = isGrowing ? 2 * step : step / 2) {
      if (done + step <= room && countKnown(data, slab(done, step), 0) === 0) done += step;
      else isGrowing = false;
    }
    return done;
  };
  const [first, end] = [box.start[mode], box.start[mode] + box.shape[mode]];
  const before = reach(first, (done, step) => spanning(first - done - step, step));
  const after = reach(modeSizes(data.x)[mode] - end, (done, step) => spanning(end + done, step));
  return spanning(first - before, before + box.shape[mode] + after);
}

/** A box of holes that can grow no more. Whole fibres and long runs go first, since a short run may be chance and block them. */
function boxAround(data: Data, hole: readonly number[], along: readonly number[]): Box {
  const point = { start: hole, shape: hole.map(() => 1) };
  const runs = modeSizes(data.x).map((size, mode) => {
    const run = sizeOf(stretched(data, point, mode));
    return run === size && along.includes(mode) ? sizeOf(data.x) + run : run;
  });
  return range(hole.length)
    .sort((a, b) => runs[b] - runs[a])
    .reduce<Box>((box, mode) => stretched(data, box, mode), point);
}

/** A largest box of holes around each of a few holes outside the `empties`. Fibres are missing `along` some modes. */
export function probeHoles(
  data: Data,
  empties: readonly (readonly number[])[],
  along: readonly number[],
  random: () => number,
): Box[] {
  const boxes: Box[] = [];
  for (const hole of drawHoles(data, random)) {
    if (hole.some((index, mode) => empties[mode].includes(index))) continue;
    const holds = ({ start, shape }: Box): boolean =>
      hole.every((index, mode) => index >= start[mode] && index < start[mode] + shape[mode]);
    boxes.push(boxes.find(holds) ?? boxAround(data, hole, along));
  }
  return boxes;
}
