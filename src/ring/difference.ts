import type { Core } from "../base/ring";
import { copyInto } from "../linalg/copy";
import { fromValues, slice, zeros } from "../linalg/tensor";
import { scope } from "../runtime/heap";
import { coreFromHeap } from "./chain";

/** The ring a − b, for two rings of one shape. Its slices are block diagonal, so its ranks are the sums of theirs. */
export function difference(a: readonly Core[], b: readonly Core[]): Core[] {
  return a.map((first, n) => {
    using _ = scope();
    const [[left, size, right], { shape, data }] = [first.shape, b[n]];
    const core = zeros([left + shape[0], size, right + shape[2]]);
    copyInto(slice(core, { start: [0, 0, 0], shape: first.shape }), fromValues(first.shape, first.data));
    copyInto(slice(core, { start: [left, 0, right], shape }), fromValues(shape, data), n === 0 ? -1 : 1);
    return coreFromHeap(core);
  });
}
