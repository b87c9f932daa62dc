// Leading left singular vectors of an unfolding A of a stored tensor, by subspace iteration on A·Aᵀ.

import { clamp, product, sum } from "../../base/numbers";
import { copyInto } from "../linalg/copy";
import { joinInto, label, sizesAlong, type Label, type Labelled } from "../linalg/labelled";
import { multiplyInto } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { gaussian, Purpose } from "../linalg/random";
import { leftSingular } from "../linalg/svd";
import { empty, item, reshape, splitAxis, transpose, type Tensor } from "../linalg/tensor";
import type { Footprint } from "../../runtime/budget";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallelInRounds } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { contract } from "./contract";
import { boxAt, boxCount, matrixGrid, slabEntriesFor, type Grid } from "./grid";
import { gather, readBox, type Stored } from "./stored";
import { newTotals, sumTotals, totalsEntries } from "./totals";

/** An unfolding: the axes that make up its rows, in x's own order. */
export interface Unfolding {
  x: Stored;
  rows: readonly Label[];
}

const MOST_STEPS = 12;

interface GramProduct {
  x: Stored;
  vectors: Labelled;
  grid: Grid;
  totals: Tensor;
  first: number;
}

const addGramProduct = defineJob("addGramProduct", ({ x, vectors, grid, totals, first }: GramProduct, task) => {
  const columns = readBox(x, boxAt(grid, first + task));
  const others = x.labels.filter((name) => !vectors.labels.includes(name));
  const coordinates = label(empty([vectors.shape[0], ...sizesAlong(columns, others)]), ["vector", ...others]);
  joinInto(coordinates, vectors, columns, { scale: x.scale });
  joinInto(item(totals, task), coordinates, columns, { scale: x.scale, accumulate: true });
});

/** The QR factors of A·Aᵀ·V, in one pass. The columns of V are the rows of the dense `vectors`. */
async function powerStep({ x, rows }: Unfolding, vectors: Tensor): Promise<{ q: Tensor; r: Tensor }> {
  const [count, length] = vectors.shape;
  const shape = [count, ...sizesAlong(x, rows)];
  const columns = clamp(slabEntriesFor(x.shape, count) / length, Math.min(128, tuning.slabEntries / length), 2048);
  const axes = rows.map((name) => x.labels.indexOf(name));
  const grid = matrixGrid(x.shape, axes, length, columns);
  const [image, totals] = [empty(shape), newTotals(boxCount(grid), shape)];
  const args = { x, vectors: label(reshape(vectors, shape), ["vector", ...rows]), grid, totals };
  await parallelInRounds(addGramProduct, boxCount(grid), totals.shape[0], args);
  sumTotals(image, totals);
  return qr(transpose(reshape(image, vectors.shape)));
}

/** `count` orthonormal rows that roughly span the leading vectors, after a fixed number of steps. */
export async function dominantSubspace(unfolding: Unfolding, count: number, steps: number): Promise<Tensor> {
  const length = product(sizesAlong(unfolding.x, unfolding.rows));
  const vectors = gaussian([count, length], { seed: 0, purpose: Purpose.Probe, index: 1 });
  for (let step = 0; step < steps; step++) {
    using _ = scope();
    copyInto(vectors, transpose((await powerStep(unfolding, vectors)).q));
  }
  return vectors;
}

/** How many vectors `singularVectors` iterates on: the spare ones speed up the others. */
export const blockSize = (count: number, length: number): number =>
  Math.min(length, count + Math.max(16, Math.ceil(count / 4)));

/** What iterating on a `block` of vectors of a length takes: those, their totals and their QR, and a slab's coordinates. */
export function blockFootprint(block: number, length: number): Footprint {
  return {
    serial: 8 * (totalsEntries() + 9 * block * length + 4 * block ** 2),
    task: 8 * (2.25 * Math.max(tuning.slabEntries, length) + 2560 * block) + (1 << 20),
  };
}

/** What `singularVectors` takes. */
export const subspaceFootprint = (count: number, length: number): Footprint =>
  blockFootprint(blockSize(count, length), length);

/**
 * The leading `count` left singular vectors, as rows, with their squared singular values. It iterates until a step
 * captures under a thousandth more of what is left of `squaredNorm`, which is A's.
 */
export async function singularVectors(
  unfolding: Unfolding,
  count: number,
  squaredNorm: number,
): Promise<{ vectors: Tensor; squares: number[] }> {
  const length = product(sizesAlong(unfolding.x, unfolding.rows));
  const vectors = await dominantSubspace(unfolding, blockSize(count, length), 1);
  let squares: number[] = [];
  for (let step = 1; step < MOST_STEPS; step++) {
    using _ = scope();
    const { q, r } = await powerStep(unfolding, vectors);
    const rotation = leftSingular(r);
    multiplyInto(vectors, transpose(rotation.vectors), transpose(q));
    const before = sum(squares);
    squares = rotation.values.slice(0, count);
    if (sum(squares) - before <= 1e-3 * (squaredNorm - sum(squares)) + 1e-13 * squaredNorm) break;
  }
  return { vectors: reshape(vectors, [count, length]), squares };
}

/** A tall A's left singular vectors, as rows, from those of its short side V: the columns of A·V, made orthonormal. */
export async function longVectors({ x, rows }: Unfolding, short: Tensor): Promise<Tensor> {
  const vectors = empty([short.shape[0], product(sizesAlong(x, rows))]);
  using _ = scope();
  const columns = x.labels.filter((name) => !rows.includes(name));
  const image = await contract(label(splitAxis(short, 1, sizesAlong(x, columns)), ["vector", ...columns]), x);
  copyInto(vectors, transpose(qr(transpose(reshape(gather(image, ["vector", ...rows]), vectors.shape))).q));
  return vectors;
}
