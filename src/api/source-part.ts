// Reads one process' part of a source, after any crop and reshape, and nothing else of it.

import type { Order } from "../base/dtype";
import { boxAt, boxCount, boxesOfRun, offsetOf } from "../core/contraction/grid";
import { copyStored, loadIfRoom } from "../core/contraction/rearrange";
import { allocateStored, placeAt, windowOn, type Part, type Stored } from "../core/contraction/stored";
import { sizeOf, type Box } from "../core/linalg/tensor";
import { scope } from "../runtime/heap";
import { axesOf, croppedAxes, inOrder, liesAsViewed, type TensorSource } from "./source";
import type { ResolvedView } from "./view";

/** The boxes of a tensor of shape `from` that hold a box of its reshape to `to`, in the order of their entries. */
function* boxesBeforeReshape(box: Box, to: readonly number[], from: readonly number[]): Generator<Box> {
  const lastCut = box.shape.findLastIndex((size, axis) => size < to[axis]);
  const runs = { shape: box.shape, extents: box.shape.map((size, axis) => (axis < lastCut ? 1 : size)) };
  for (let index = 0; index < boxCount(runs); index++) {
    const run = boxAt(runs, index);
    yield* boxesOfRun(from, offsetOf(to, box.start) + offsetOf(to, run.start), sizeOf(run));
  }
}

/** As `storeView`, for a tensor that is divided among processes. */
export async function storePart(
  source: TensorSource,
  view: ResolvedView,
  order: Order,
  part: Part,
  keepFree: number,
): Promise<Stored> {
  const axes = axesOf(view.shape, order);
  if (source.file && liesAsViewed(source, view, order)) {
    const inFile = windowOn({ ...(await source.store(keepFree)), ...axes }, part);
    return { ...(await loadIfRoom(inFile, keepFree)), ...axes, part };
  }
  const copy = allocateStored(source.dtype, part.shape, part.labels, keepFree);
  using _ = scope();
  const [whole, cropped] = [await source.store(0), croppedAxes(view, order)];
  let done = 0;
  for (const box of boxesBeforeReshape(part, axes.shape, cropped.shape)) {
    const spans = inOrder(view.spans, order).map(({ first, step }, axis) => ({
      first: first + box.start[axis] * step,
      step,
      count: box.shape[axis],
    }));
    const piece = { ...copy, shape: box.shape, labels: cropped.labels, place: placeAt(copy, done) };
    await copyStored(piece, whole, order === source.order ? spans : spans.toReversed());
    done += sizeOf(box);
  }
  return { ...copy, ...axes, part };
}
