import type { Core } from "../../base/ring";
import { copyInto } from "../linalg/copy";
import { fromValues, slice, zeros } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { coreFromHeap } from "./chain";

/** The ranks of a sum: the two rings share their closing bond. */
export const ranksOfSum = (a: readonly number[], b: readonly number[]): number[] =>
  a.map((rank, n) => (n === 0 ? Math.max(rank, b[n]) : rank + b[n]));

/**
 * The ring α·a + β·b, for two rings of one shape (Mickelin and Karaman, arXiv:1807.02513). Its slices are block diagonal,
 * but the blocks of the first core stand side by side, and those of the last one above the other.
 */
export function weightedSum(a: readonly Core[], b: readonly Core[], weights: readonly number[]): Core[] {
  const last = a.length - 1;
  return a.map((first, n) => {
    using _ = scope();
    const corner = [n === 0 ? 0 : first.shape[0], 0, n === last ? 0 : first.shape[2]];
    const core = zeros(first.shape.map((size, axis) => Math.max(size, corner[axis] + b[n].shape[axis])));
    [first, b[n]].forEach(({ shape, data }, term) => {
      const block = slice(core, { start: term === 0 ? [0, 0, 0] : corner, shape });
      copyInto(block, fromValues(shape, data), n === 0 ? weights[term] : 1);
    });
    return coreFromHeap(core);
  });
}
