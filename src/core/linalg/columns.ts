// Large products and solves of the small problems, shared among threads. Columns are independent, so no bit changes.

import { roundUp } from "../../base/numbers";
import { tuning } from "../../runtime/tuning";
import { narrow, type Tensor } from "./tensor";

/** How many threads `multiplications` are worth, with the cost of waking each. */
export const threadsWorth = (multiplications: number): number => Math.floor(multiplications / tuning.slabEntries);

/** One task's share of an axis, if it has any. Shares start at multiples of `unit`. */
export function shareOf(x: Tensor, axis: number, task: number, tasks: number, unit = 1): Tensor | undefined {
  const width = roundUp(x.shape[axis] / tasks, unit);
  const count = Math.min(width, x.shape[axis] - task * width);
  return count > 0 ? narrow(x, axis, task * width, count) : undefined;
}
