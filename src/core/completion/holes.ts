// The shape of a tensor's holes, from a few of them drawn at random. Boxes here have their axes in the order of the modes.
// If the tensor is divided, all processes probe the same boxes, and add up what they find.

import { product, range, sum } from "../../base/numbers";
import { boxAt, boxCount, boxesIn, runGrid, type Grid } from "../contraction/grid";
import { addUp, heldWithin, readTerm, sumOverParts } from "../contraction/part";
import { heldData, modeSizes, readEntries, type Data } from "../contraction/statistics";
import { clone } from "../linalg/copy";
import { arrange, boxWithin, type Label } from "../linalg/labelled";
import { sizeOf, valuesOf, type Box } from "../linalg/tensor";
import { summarize } from "../linalg/vector";
import { scope } from "../../runtime/heap";

const PROBES = 32;
/** Holes are drawn from at most this many cells, of at most this many entries. */
const [CELLS, CELL_ENTRIES] = [512, 4096];

/** As `map`, one item after another, since processes must take their steps in one order. */
async function mapInTurn<T, U>(items: readonly T[], step: (item: T) => Promise<U>): Promise<U[]> {
  const results: U[] = [];
  for (const item of items) results.push(await step(item));
  return results;
}

const inMemoryOrder = ({ x }: Data, box: Box): Box => boxWithin(x, box, range(x.shape.length));

/** The known entries of each box. It reads a run at a time, and stops once a count is more than `enough`. */
export function countKnown(data: Data, boxes: readonly Box[], enough = Infinity): Promise<number[]> {
  const counts = boxes.map((box) => {
    const own = heldWithin(data.x, inMemoryOrder(data, box))?.inHeld;
    const runs = own && boxesIn(own, runGrid(own.shape, 16 * CELL_ENTRIES));
    let known = 0;
    for (let index = 0; runs && index < runs.count && known <= enough; index++) {
      using _ = scope();
      known += summarize(readEntries(heldData(data), runs.at(index))).count;
    }
    return known;
  });
  return sumOverParts(data.x, counts);
}

/** A cell's entries, with its axes in the given order. A hole is NaN, and stays so when the others' zeros are added. */
async function readCell(data: Data, cell: Box, labels: readonly Label[]): Promise<Float64Array> {
  const term = readTerm(data.x, inMemoryOrder(data, cell), (own) => readEntries(heldData(data), own));
  const entries = clone(arrange(term, labels));
  await addUp(data.x, entries);
  return valuesOf(entries);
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
async function holeIn(data: Data, cell: Box, place: number): Promise<readonly number[]> {
  using _ = scope();
  const entries = await readCell(data, cell, range(cell.shape.length));
  const flat = entries.findIndex((value) => Number.isNaN(value) && place-- === 0);
  return boxesIn(cell, { shape: cell.shape, extents: cell.shape.map(() => 1) }).at(flat).start;
}

/** Missing entries, each about as likely as any other. There are none if holes are very rare. */
async function drawHoles(data: Data, random: () => number): Promise<(readonly number[])[]> {
  const grid = cellGrid(modeSizes(data.x));
  const stride = Math.max(boxCount(grid) / CELLS, 1);
  const cells = range(Math.min(boxCount(grid), CELLS)).map((index) =>
    boxAt(grid, stride > 1 ? Math.floor((index + random()) * stride) : index),
  );
  const counts = (await countKnown(data, cells)).map((known, cell) => sizeOf(cells[cell]) - known);
  return mapInTurn(range(sum(counts) > 0 ? PROBES : 0), (probe) => {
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
async function lacksFibres(data: Data, mode: number): Promise<boolean> {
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
    const values = await readCell(data, cell, fibreLast);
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
export async function fibreModes(data: Data): Promise<number[]> {
  const modes: number[] = [];
  for (const [mode, size] of modeSizes(data.x).entries())
    if (size > 1 && (await lacksFibres(data, mode))) modes.push(mode);
  return modes;
}

/** A box of holes, stretched along one mode until it meets a known entry on either side. */
async function stretched(data: Data, box: Box, mode: number): Promise<Box> {
  const spanning = (from: number, count: number): Box => ({
    start: box.start.with(mode, from),
    shape: box.shape.with(mode, count),
  });
  /** How many of `room` further slices are all holes, by steps that double and then halve. */
  const reach = async (room: number, slab: (done: number, step: number) => Box): Promise<number> => {
    let done = 0;
    for (let step = 1, isGrowing = true; step >= 1; step = isGrowing ? 2 * step : step / 2) {
      if (done + step <= room && (await countKnown(data, [slab(done, step)], 0))[0] === 0) done += step;
      else isGrowing = false;
    }
    return done;
  };
  const [first, end] = [box.start[mode], box.start[mode] + box.shape[mode]];
  const before = await reach(first, (done, step) => spanning(first - done - step, step));
  const after = await reach(modeSizes(data.x)[mode] - end, (done, step) => spanning(end + done, step));
  return spanning(first - before, before + box.shape[mode] + after);
}

/** A box of holes that can grow no more. Whole fibres and long runs go first, since a short run may be chance and block them. */
async function boxAround(data: Data, hole: readonly number[], along: readonly number[]): Promise<Box> {
  const modes = range(hole.length);
  let box: Box = { start: hole, shape: hole.map(() => 1) };
  const runs = await mapInTurn(modes, async (mode) => {
    const run = sizeOf(await stretched(data, box, mode));
    return run === modeSizes(data.x)[mode] && along.includes(mode) ? sizeOf(data.x) + run : run;
  });
  for (const mode of modes.sort((a, b) => runs[b] - runs[a])) box = await stretched(data, box, mode);
  return box;
}

/** A largest box of holes around each of a few holes outside the `empties`. Fibres are missing `along` some modes. */
export async function probeHoles(
  data: Data,
  empties: readonly (readonly number[])[],
  along: readonly number[],
  random: () => number,
): Promise<Box[]> {
  const boxes: Box[] = [];
  for (const hole of await drawHoles(data, random)) {
    if (hole.some((index, mode) => empties[mode].includes(index))) continue;
    const holds = ({ start, shape }: Box): boolean =>
      hole.every((index, mode) => index >= start[mode] && index < start[mode] + shape[mode]);
    boxes.push(boxes.find(holds) ?? (await boxAround(data, hole, along)));
  }
  return boxes;
}
