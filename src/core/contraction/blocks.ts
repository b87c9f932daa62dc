// Projects each block of neighbouring indices of a mode on a few directions. Where neighbours are alike, that shrinks
// a tensor with little loss, for a few operations an entry.

import { product, range, sum } from "../../base/numbers";
import { clone, copyInto } from "../linalg/copy";
import { arrange, label, type Labelled } from "../linalg/labelled";
import { multiply, multiplyInto } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { leftSingular } from "../linalg/svd";
import { byFirst, empty, filled, narrow, permute, splitAxis, transpose, zeros, type Tensor } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { tuning } from "../../runtime/tuning";
import { column, defineBoxJob } from "./box-job";
import { boxAt, boxCount, matrixGrid, runExtents } from "./grid";
import { readBox, writeBox, type Stored } from "./stored";

/**
 * For each mode, a matrix that multiplies each whole block of its width; none for a mode that stays as it is. So do the
 * indices after the last whole block. A matrix as wide as its mode is the plain case of one block.
 */
export type Bases = (Tensor | undefined)[];

/** What a mode's length comes to. */
export function lengthUnder(basis: { shape: readonly number[] } | undefined, length: number): number {
  const [kept, width] = basis?.shape ?? [1, 1];
  return length - Math.floor(length / width) * (width - kept);
}

/** Multiplies the first `blocks` blocks along a mode, which becomes the first axis. */
export function multiplyBlocks(matrix: Tensor, blocks: number, x: Labelled, mode: number, scale = 1): Labelled {
  const [height, width] = matrix.shape;
  const from = arrange(x, [mode, ...x.labels.filter((name) => name !== mode)]);
  const rest = from.shape[0] - blocks * width;
  const to = empty(from.shape.with(0, blocks * height + rest));
  for (const block of range(blocks)) {
    multiplyInto(narrow(to, 0, block * height, height), matrix, narrow(from, 0, block * width, width), 1, { scale });
  }
  if (rest > 0) copyInto(narrow(to, 0, blocks * height, rest), narrow(from, 0, blocks * width, rest), scale);
  return label(to, from.labels);
}

interface Projecting {
  x: Stored;
  bases: Bases;
  projected: Stored;
}

const projectBoxes = defineBoxJob("projectBox", 1, ({ x, bases, projected }: Projecting, box) => {
  const modes = x.labels as number[];
  let [entries, scale] = [readBox(x, box), x.scale];
  for (const [axis, mode] of modes.entries()) {
    const basis = bases[mode];
    if (!basis) continue;
    [entries, scale] = [multiplyBlocks(basis, Math.floor(box.shape[axis] / basis.shape[1]), entries, mode, scale), 1];
  }
  const start = box.start.map((index, axis) => lengthUnder(bases[modes[axis]], index));
  const placed = arrange(entries, modes);
  writeBox(projected, { start, shape: placed.shape }, placed);
  return [squaredNorm(entries)];
});

/** Fills `projected`, which has x's order of axes, in one pass and in float64. Returns its squared norm. */
export async function projectBlocks(projected: Stored, x: Stored, bases: Bases): Promise<number> {
  const widths = x.labels.map((mode) => bases[mode as number]?.shape[1] ?? 1);
  const blocks = x.shape.map((length, axis) => Math.ceil(length / widths[axis]));
  const counts = runExtents(blocks, tuning.slabEntries / 2 / product(widths));
  const grid = { shape: x.shape, extents: counts.map((count, axis) => count * widths[axis]) };
  return sum(column(await projectBoxes(grid, { x, bases, projected }), 0));
}

/** Places in a tensor at which fibres are sampled, and the share of a slab that each takes. */
const [GLANCES, GLANCE_SHARE] = [24, 1 / 64];

/** x ← x less its mean along the first axis. */
function centre(x: Tensor): void {
  using _ = scope();
  const length = x.shape[0];
  multiplyInto(x, filled([length, 1], -1), multiply(filled([1, length], 1 / length), x), 1, { accumulate: true });
}

/**
 * Writes orthonormal rows for the blocks of a mode to `basis`: a constant, and the leading directions of a sample about
 * its blocks' means. Returns what they lose of the sample, as a share of how much its fibres vary.
 */
export function learnBlocks(basis: Tensor, x: Stored, mode: number): number {
  using _ = scope();
  const [kept, width] = basis.shape;
  const axis = x.labels.indexOf(mode);
  const length = Math.min(x.shape[axis], width * Math.ceil((GLANCE_SHARE * tuning.slabEntries) / width));
  const grid = matrixGrid(x.shape, [axis], length, (GLANCE_SHARE * tuning.slabEntries) / length);
  const gram = zeros([width, width]);
  let variation = 0;
  for (const glance of range(GLANCES)) {
    using _ = scope();
    // Steps of the golden ratio fall in with no period of the grid.
    const box = boxAt(grid, Math.floor((((glance + 0.5) * 0.6180339887) % 1) * boxCount(grid)));
    const count = Math.floor(box.shape[axis] / width);
    if (count === 0) continue;
    const matrix = byFirst(clone(arrange(readBox(x, box), [mode, ...x.labels.toSpliced(axis, 1)]), x.scale));
    centre(matrix);
    variation += squaredNorm(matrix);
    const blocks = clone(permute(splitAxis(narrow(matrix, 0, 0, count * width), 0, [count, width]), [1, 0, 2]));
    centre(blocks);
    multiplyInto(gram, blocks, permute(blocks, [1, 2, 0]), 2, { accumulate: true });
  }
  const { vectors, values } = leftSingular(gram);
  const directions = filled([kept, width], 1);
  copyInto(narrow(directions, 0, 1, kept - 1), narrow(transpose(vectors), 0, 0, kept - 1));
  copyInto(basis, transpose(qr(transpose(directions)).q));
  return sum(values.slice(kept - 1)) / variation || 0;
}
