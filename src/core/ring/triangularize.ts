// Householder QR of an explicit subchain, a block of rows at a time (TSQR), with Qᵀ applied to the data as it goes.

import { product, range } from "../../base/numbers";
import { boxAt, boxCount, boxesIn, matrixGrid, type Grid } from "../contraction/grid";
import { addUp, readTerm } from "../contraction/part";
import type { Stored } from "../contraction/stored";
import { groupCount } from "../contraction/totals";
import { clone, copyInto } from "../linalg/copy";
import { arrange, joinInto, label, restrict, sizesAlong } from "../linalg/labelled";
import { multiplyInto } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { empty, item, narrow, splitAxis, transpose, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallelInRounds } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { subchain, type Chain } from "./chain";

/** The least squares problem R·G ≈ Z, with R upper triangular or trapezoidal. */
export interface TriangularSystem {
  r: Tensor;
  z: Tensor;
}

/** One system for each group of blocks, with room for as many rows as it can come to, and the number in use. */
interface Systems extends TriangularSystem {
  heights: Tensor;
}

function systemOf({ r, z, heights }: Systems, group: number): TriangularSystem {
  const inUse = (matrices: Tensor): Tensor => narrow(item(matrices, group), 0, 0, valuesOf(heights)[group]);
  return { r: inUse(r), z: inUse(z) };
}

/**
 * Adds `count` equations to a group's system. `fill` writes their coefficients, unknowns × count. Returns the part of Qᵀ
 * that belongs to them: the caller adds that times their right-hand sides to the group's Z.
 */
function addEquations(systems: Systems, group: number, count: number, fill: (coefficients: Tensor) => void): Tensor {
  const before = systemOf(systems, group);
  const [height, unknowns] = before.r.shape;
  const stacked = empty([unknowns, height + count]);
  copyInto(narrow(stacked, 1, 0, height), transpose(before.r));
  fill(narrow(stacked, 1, height, count));
  const { q, r } = qr(transpose(stacked));

  valuesOf(systems.heights)[group] = r.shape[0];
  const after = systemOf(systems, group);
  copyInto(after.r, r);
  if (height > 0) multiplyInto(after.z, narrow(transpose(q), 1, 0, height), clone(before.z));
  return narrow(transpose(q), 1, height, count);
}

interface Factoring {
  x: Stored;
  others: readonly Chain[];
  mode: number;
  /** Boxes with all of `mode`, and the slabs that they are read in. */
  blocks: Grid;
  slabs: Grid;
  systems: Systems;
  first: number;
}

const factorBlock = defineJob("factorBlock", ({ x, others, mode, blocks, slabs, systems, first }: Factoring, task) => {
  const block = boxAt(blocks, first + task);
  const rows = x.labels.filter((name) => name !== mode);
  const rowShape = sizesAlong({ labels: x.labels, shape: block.shape }, rows);
  const weights = addEquations(systems, task, product(rowShape), (coefficients) => {
    using _ = scope();
    const chain = subchain(others.map((core) => restrict(core, block, x.labels)));
    const design = arrange(chain, [chain.labels.at(-1)!, chain.labels[0], ...rows]);
    copyInto(splitAxis(splitAxis(coefficients, 1, rowShape), 0, design.shape.slice(0, 2)), design);
  });

  const qt = label(splitAxis(weights, 1, rowShape), ["equation", ...rows]);
  const z = label(systemOf(systems, task).z, ["equation", mode]);
  const { count, at } = boxesIn(block, slabs);
  for (const slab of range(count).map(at)) {
    using _ = scope();
    joinInto(restrict(z, slab, x.labels), qt, readTerm(x, slab), { accumulate: true, scale: x.scale });
  }
});

/** Rows in one block: enough that carrying R along costs little, and few enough to stay in cache. */
export const blockRows = (unknowns: number): number => Math.max(tuning.slabEntries / 768, 2 * unknowns);

/** Reduces the least squares problem of the core at `mode` to a triangular one. `others` are in ring order after it. */
export async function triangularize(x: Stored, others: readonly Chain[], mode: number): Promise<TriangularSystem> {
  const axis = x.labels.indexOf(mode);
  const columns = x.shape[axis];
  const unknowns = others[0].shape[0] * others.at(-1)!.shape[2];
  const height = Math.min(unknowns, product(x.shape) / columns);
  const blocks = matrixGrid(x.shape, [axis], columns, blockRows(unknowns));
  const slabs = matrixGrid(x.shape, [axis], tuning.slabEntries / blockRows(unknowns), blockRows(unknowns));
  // Groups are merged on one thread, so each should first take a few blocks.
  const groups = Math.min(
    boxCount(blocks),
    groupCount(2 * Math.ceil(boxCount(blocks) / 8), height * (unknowns + columns)),
  );
  const systems = {
    r: empty([groups, height, unknowns]),
    z: zeros([groups, height, columns]),
    heights: zeros([groups]),
  };
  await parallelInRounds(factorBlock, boxCount(blocks), groups, { x, others, mode, blocks, slabs, systems });

  for (let group = 1; group < groups; group++) {
    using _ = scope();
    const { r, z } = systemOf(systems, group);
    const weights = addEquations(systems, 0, r.shape[0], (coefficients) => copyInto(coefficients, transpose(r)));
    multiplyInto(systemOf(systems, 0).z, weights, z, 1, { accumulate: true });
  }
  const system = systemOf(systems, 0);
  await addUp(x, system.z);
  return system;
}
