// A sum over all boxes of a tensor is kept as a few running totals, one for each task of a round.

import { clamp } from "../../base/numbers";
import { multiplyInto } from "../linalg/multiply";
import { filled, sizeOf, zeros, type Tensor } from "../linalg/tensor";
import { tuning } from "../../runtime/tuning";

const MOST_GROUPS = 16;

/** The entries that the totals may take together, unless two are more. */
export const totalsEntries = (): number => 2 * tuning.slabEntries;

export const groupCount = (boxes: number, entries: number): number =>
  Math.min(boxes, clamp(2 * Math.floor(totalsEntries() / entries / 2), 2, MOST_GROUPS));

/** Zeroed totals of one shape, along a new first axis. */
export const newTotals = (boxes: number, shape: readonly number[]): Tensor =>
  zeros([groupCount(boxes, sizeOf({ shape })), ...shape]);

export function sumTotals(target: Tensor, totals: Tensor): void {
  multiplyInto(target, filled([totals.shape[0]], 1), totals);
}
