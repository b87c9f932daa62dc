import { clamp, product } from "../../base/numbers";
import { copyInto } from "../linalg/copy";
import { label, type Labelled } from "../linalg/labelled";
import { Purpose, signs } from "../linalg/random";
import { empty, item, narrow, sizeOf, slice, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { addWeighted } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { boxAt, boxCount, matrixGrid, type Grid } from "./grid";
import { addUp, held, heldBox, heldWithin } from "./part";
import { readBox, type Stored } from "./stored";

interface Sketching {
  x: Stored;
  axis: number;
  grid: Grid;
  /** One block of the grid's extents for each task. */
  blocks: Tensor;
  seed: number;
}

const sketchBlock = defineJob("sketchBlock", ({ x, axis, grid, blocks, seed }: Sketching, task) => {
  const { start, shape } = heldBox(x);
  const total = narrow(item(blocks, task), axis, start[axis], shape[axis]);
  const [block, entries] = [x.part ? zeros(total.shape) : total, empty(total.shape)];
  for (let index = task; index < boxCount(grid); index += blocks.shape[0]) {
    using _ = scope();
    const own = heldWithin(x, boxAt(grid, index));
    if (!own) continue;
    const box = { ...own.inBox, start: own.inBox.start.with(axis, 0) };
    if (sizeOf(box) < sizeOf(entries)) valuesOf(entries).fill(0);
    copyInto(slice(entries, box), readBox(held(x), own.inHeld), x.scale);
    const stream = { seed, purpose: Purpose.Sketch, index: index * x.shape.length + axis };
    addWeighted(block, signs(grid.extents.toSpliced(axis, 1), stream), entries, axis);
  }
  if (x.part) copyInto(total, block);
});

/** A sketch takes at most this many entries. */
export const sketchEntries = (): number => 4 * tuning.slabEntries;

/**
 * A tensor with about `fibres` fibres along `mode`, whose Gram matrix estimates that of x's fibres. Each fibre of x is
 * added to one of them with a random sign (a CountSketch), so that, unlike a sample, it misses no rare strong fibre.
 */
export async function sketchFibres(x: Stored, mode: number, fibres: number, seed: number): Promise<Labelled> {
  const axis = x.labels.indexOf(mode);
  const length = x.shape[axis];
  const grid = matrixGrid(x.shape, [axis], length, clamp(tuning.slabEntries / 16 / length, fibres / 16, fibres / 2));
  const perBlock = product(grid.extents) / length;
  const blocks = zeros([Math.min(boxCount(grid), 2 * Math.ceil(fibres / perBlock / 2)), ...grid.extents]);
  await parallel(sketchBlock, blocks.shape[0], { x, axis, grid, blocks, seed });
  await addUp(x, blocks);
  return label(blocks, ["block", ...x.labels]);
}
