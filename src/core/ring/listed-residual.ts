// Passes over the residual X − TR(cores) at the entries of a list.

import { product, roundUp, sum } from "../../base/numbers";
import { column, rowsOf } from "../contraction/box-job";
import { boxAt, boxCount } from "../contraction/grid";
import { addUp, facing } from "../contraction/part";
import { readBox } from "../contraction/stored";
import { newTotals, sumTotals } from "../contraction/totals";
import { clone, copyInto } from "../linalg/copy";
import { arrange, join, label, restrict, sizesAlong, type Label, type Labelled } from "../linalg/labelled";
import { item, narrow, reshape, splitAxis, transpose, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { addScaled } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel, parallelInRounds } from "../../runtime/runtime";
import { asUnknowns, subchain, unknownsFirst, type Chain } from "./chain";
import { runsOf, type EntryList } from "./entry-list";
import { arcsOf } from "./evaluate";
import { misfitOverParts, type Misfit } from "./residual";

/** Zeros for an arc's subchain, as the kernel wants it: a row of even width for each index, and a spare row. */
function tableFor(chain: Chain, bonds: readonly Label[], modes: readonly Label[]): Labelled & { width: number } {
  const [pair, indices] = [bonds, modes].map((labels) => sizesAlong(chain, labels));
  const width = roundUp(product(pair), 2);
  const used = narrow(narrow(zeros([product(indices) + 1, width]), 0, 0, product(indices)), 1, 0, product(pair));
  return { ...label(splitAxis(splitAxis(transpose(used), 1, indices), 0, pair), [...bonds, ...modes]), width };
}

/** The MTTSP of one core, from that of the arc which holds it. */
function narrowToCore(gradient: Labelled, arc: readonly Chain[], mode: number): Labelled {
  if (arc.length === 1) return gradient;
  const place = arc.findIndex((core) => core.labels[1] === mode);
  const sides = [arc.slice(0, place), arc.slice(place + 1)].filter((side) => side.length > 0);
  return sides.reduce((partial, side) => join(subchain(side), partial), label(clone(gradient), gradient.labels));
}

interface Visit {
  list: EntryList;
  cores: readonly Chain[];
  /** Whether X is taken as 0. */
  ringAlone: boolean;
  misfits: Tensor;
  /** The core whose MTTSP is wanted, and the totals that it is added to. Tiles that share no index of it share one total. */
  wanted?: { mode: number; totals: Tensor; isDisjoint: boolean };
  first: number;
}

const visitTile = defineJob("visitTile", ({ list, cores, ringAlone, misfits, wanted, first }: Visit, task) => {
  const { tiling } = list;
  const tile = first + task;
  const [start, end] = valuesOf(list.starts).subarray(tile);
  if (start === end) return;
  const box = boxAt(tiling, tile);
  // A mode that is an arc of its own may be anywhere in the ring, which is then read from there.
  const from = tiling.cut === 1 ? Number(tiling.labels[0]) : 0;
  const ring = [...cores.slice(from), ...cores.slice(0, from)].map((core) => facing(list.x, core));
  const arcs = arcsOf(ring, tiling, box);
  const chains = arcs.map(subchain);
  const bonds = [chains[0].labels[0], chains[0].labels.at(-1)!];
  const modes = [tiling.labels.slice(0, tiling.cut), tiling.labels.slice(tiling.cut)];
  const [u, v] = chains.map((chain, side) => {
    const table = tableFor(chain, bonds, modes[side]);
    copyInto(table, arrange(chain, table.labels));
    return table;
  });
  const own = modes.findIndex((side) => wanted && side.includes(wanted.mode));
  const gradient = wanted && tableFor(chains[own], bonds, modes[own]);

  const gradients = [0, 1].map((side) => (side === own ? gradient!.address : 0));
  for (const { row, rows, quads, run } of runsOf(list, tile)) {
    using _ = scope();
    const values = ringAlone ? 0 : clone(readBox(list.values, run), list.values.scale).address;
    const offset = 8 * row * u.width;
    // prettier-ignore
    kernels.visitResiduals(
        rows, u.width, u.address + offset, v.address, quads.address, readBox(list.indices, run).address, values,
        gradients[0] && gradients[0] + offset, gradients[1], item(misfits, tile).address,
      );
  }
  if (!wanted) return;

  const { mode, totals, isDisjoint } = wanted;
  const whole = label(item(totals, isDisjoint ? 0 : task), unknownsFirst(cores[mode]));
  const total = restrict(facing(list.x, whole), box, tiling.labels);
  const part = arrange(narrowToCore(gradient!, arcs[own], mode), total.labels);
  if (isDisjoint) return copyInto(total, part);
  const updated = clone(total);
  addScaled(updated, 1, clone(part));
  copyInto(total, updated);
});

/** The size of X − TR(cores) at the listed entries, or of the ring alone. */
export async function measureListed(list: EntryList, cores: readonly Chain[], ringAlone = false): Promise<Misfit> {
  using _ = scope();
  const misfits = zeros([boxCount(list.tiling), 2]);
  await parallel(visitTile, misfits.shape[0], { list, cores, ringAlone, misfits, first: 0 });
  return await misfitOverParts(list.x, rowsOf(misfits));
}

/**
 * The MTTSP at `mode` of X − TR(cores) at the listed entries, unknowns × indices, and that residual's squared norm.
 * With `ringAlone`, X is taken as 0.
 */
export async function listedMttsp(
  list: EntryList,
  cores: readonly Chain[],
  mode: number,
  ringAlone = false,
): Promise<{ product: Tensor; squares: number }> {
  const [left, size, right] = cores[mode].shape;
  // The squares follow the product, so that processes add up both in one transfer.
  const length = left * right * size;
  const sums = zeros([length + 1]);
  const result = reshape(narrow(sums, 0, 0, length), [left, right, size]);
  using _ = scope();
  const { shape, extents, labels } = list.tiling;
  const tiles = boxCount(list.tiling);
  const isDisjoint = labels.every((other, axis) => other === mode || extents[axis] >= shape[axis]);
  const totals = isDisjoint ? reshape(result, [1, ...result.shape]) : newTotals(tiles, result.shape);
  const misfits = zeros([tiles, 2]);
  const visit = { list, cores, ringAlone, misfits, wanted: { mode, totals, isDisjoint } };
  await parallelInRounds(visitTile, tiles, isDisjoint ? tiles : totals.shape[0], visit);
  if (!isDisjoint) sumTotals(result, totals);
  valuesOf(sums)[length] = sum(column(rowsOf(misfits), 0));
  await addUp(list.x, sums);
  return { product: asUnknowns(result), squares: valuesOf(sums)[length] };
}
