// Turns a mask as it was given into one that is true where an entry is missing, and has all of the tensor's shape.

import { clone } from "../linalg/copy";
import { arrange, boxWithin } from "../linalg/labelled";
import { empty, item, sizeOf, valuesOf, type Tensor } from "../linalg/tensor";
import { blankEqual, summarize } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { boxAt, boxCount, runGrid, type Grid } from "./grid";
import { readBox, writeBox, type Stored } from "./stored";

interface Expansion {
  full: Stored;
  given: Stored;
  marksKnown: boolean;
  grid: Grid;
  /** Up to three of the values that each task saw. */
  seen: Tensor;
}

/** The least and greatest entry, and one that is neither if there is one. It spoils the entries. */
function threeValues(entries: Tensor): number[] {
  const { count, least, greatest } = summarize(entries);
  if (count === 0) return [NaN, NaN, NaN];
  [least, greatest].forEach((value) => blankEqual(entries, value));
  const others = summarize(entries);
  return [least, greatest, others.count > 0 ? others.least : count < sizeOf(entries) ? NaN : least];
}

const expandBox = defineJob("expandBox", ({ full, given, marksKnown, grid, seen }: Expansion, task) => {
  const box = boxAt(grid, task);
  const entries = clone(readBox(given, boxWithin(given, box, full.labels)));
  const flags = { ...empty(entries.shape, "bool"), labels: given.labels };
  kernels.flagNonZero(sizeOf(entries), entries.address, marksKnown, flags.address);
  const strides = full.labels.map((mode) => (given.labels.includes(mode) ? arrange(flags, [mode]).strides[0] : 0));
  writeBox(full, box, { ...flags, shape: box.shape, strides });
  valuesOf(item(seen, task)).set(threeValues(entries));
});

/**
 * Fills the bool tensor `full` by repeating `given`, which has some of its labels. Returns whether `given` has more than
 * two values.
 */
export async function expandMask(full: Stored, given: Stored, marksKnown: boolean): Promise<boolean> {
  using _ = scope();
  const grid = runGrid(full.shape, tuning.slabEntries / 4);
  const seen = empty([boxCount(grid), 3]);
  await parallel(expandBox, boxCount(grid), { full, given, marksKnown, grid, seen });
  return new Set(valuesOf(seen)).size > 2;
}
