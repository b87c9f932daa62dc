// Turns a mask as it was given into one that is true where an entry is missing, and has all of the tensor's shape.

import { clone } from "../linalg/copy";
import { arrange, boxWithin } from "../linalg/labelled";
import { empty, sizeOf, type Tensor } from "../linalg/tensor";
import { blankEqual, summarize } from "../linalg/vector";
import { kernels } from "../../runtime/kernels";
import { tuning } from "../../runtime/tuning";
import { defineBoxJob } from "./box-job";
import { runGrid } from "./grid";
import { readBox, writeBox, type Stored } from "./stored";

interface Expansion {
  full: Stored;
  given: Stored;
  marksKnown: boolean;
}

/** The least and greatest entry, and one that is neither if there is one. It spoils the entries. */
function threeValues(entries: Tensor): number[] {
  const { count, least, greatest } = summarize(entries);
  if (count === 0) return [NaN, NaN, NaN];
  [least, greatest].forEach((value) => blankEqual(entries, value));
  const others = summarize(entries);
  return [least, greatest, others.count > 0 ? others.least : count < sizeOf(entries) ? NaN : least];
}

const expandBoxes = defineBoxJob("expandBox", 3, ({ full, given, marksKnown }: Expansion, box) => {
  const entries = clone(readBox(given, boxWithin(given, box, full.labels)));
  const flags = { ...empty(entries.shape, "bool"), labels: given.labels };
  kernels.flagNonZero(sizeOf(entries), entries.address, marksKnown, flags.address);
  const strides = full.labels.map((mode) => (given.labels.includes(mode) ? arrange(flags, [mode]).strides[0] : 0));
  writeBox(full, box, { ...flags, shape: box.shape, strides });
  return threeValues(entries);
});

/**
 * Fills the bool tensor `full` by repeating `given`, which has some of its labels. Returns whether `given` has more than
 * two values.
 */
export async function expandMask(full: Stored, given: Stored, marksKnown: boolean): Promise<boolean> {
  const seen = await expandBoxes(runGrid(full.shape, tuning.slabEntries / 4), { full, given, marksKnown });
  return new Set(seen.flatMap((values) => Array.from(values))).size > 2;
}
