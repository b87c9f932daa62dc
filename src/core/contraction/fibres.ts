// Scattered fibres of a stored tensor. A fibre is named by the offset of its first entry, in entries.

import { ITEM_BYTES } from "../../base/dtype";
import { product } from "../../base/numbers";
import { empty, narrow, valuesOf, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";
import { tuning } from "../../runtime/tuning";
import { wholeBox } from "./grid";
import { readBox, type Stored } from "./stored";

/** Reading this many bytes of a file takes about as long as asking for them. */
const NEAR_BYTES = 8192;

/** Fills the dense rows of `fibres` from a view whose first entry is at offset `origin`. */
function gatherInto(fibres: Tensor, offsets: Tensor, origin: number, view: Tensor, stride: number): void {
  const [[count, length], bytes] = [fibres.shape, ITEM_BYTES[view.dtype]];
  kernels.gatherFibres(count, offsets.address, origin, length, stride, bytes, view.address, fibres.address);
}

/**
 * Entries `first` to `first + length − 1` of the fibres along `axis` at ascending `offsets`, as the rows of a matrix.
 * They are as stored, unscaled. From a file, fibres that lie near each other are read together.
 */
export function readFibres(x: Stored, axis: number, offsets: Tensor, first: number, length: number): Tensor {
  const [count] = offsets.shape;
  const fibres = empty([count, length], x.dtype);
  const [outer, inner] = [x.shape.slice(0, axis), x.shape.slice(axis + 1)].map(product);
  if (typeof x.place === "number") {
    gatherInto(fibres, offsets, -first * inner, readBox(x, wholeBox(x)), inner);
    return fibres;
  }

  const folded = { ...x, shape: [outer, x.shape[axis], inner] };
  const [near, widest] = [NEAR_BYTES / ITEM_BYTES[x.dtype], tuning.slabEntries / length];
  const starts = valuesOf(offsets);
  const layerOf = (j: number): number => Math.floor(starts[j] / (x.shape[axis] * inner));
  const isWhole = inner <= Math.min(near, widest);
  const isNear = (j: number, leader: number): boolean =>
    layerOf(j) === layerOf(leader) && starts[j] - starts[j - 1] <= near && starts[j] - starts[leader] < widest;
  for (let j = 0, end = 1; j < count; j = end++) {
    using _ = scope();
    while (end < count && isNear(end, j)) end++;
    const column = isWhole ? 0 : starts[j] % inner;
    const width = isWhole ? inner : starts[end - 1] - starts[j] + 1;
    const view = readBox(folded, { start: [layerOf(j), first, column], shape: [1, length, width] });
    const origin = layerOf(j) * x.shape[axis] * inner + column;
    gatherInto(narrow(fibres, 0, j, end - j), narrow(offsets, 0, j, end - j), origin, view, width);
  }
  return fibres;
}
