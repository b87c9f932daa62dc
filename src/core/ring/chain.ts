// Cores in the heap. Their labels say how they fit together, and into the data: core n is [bond n, mode n, bond n+1].

import { ranksOf, shapeOf, type Core, type Dimensions } from "../../base/ring";
import { clone, copyInto } from "../linalg/copy";
import { arrange, joinInto, label, type Label, type Labelled } from "../linalg/labelled";
import { qr } from "../linalg/qr";
import {
  empty,
  fromValues,
  narrow,
  permute,
  reshape,
  sizeOf,
  splitAxis,
  transpose,
  valuesOf,
  zeros,
  type Tensor,
} from "../linalg/tensor";
import { scope } from "../../runtime/heap";

/** A core, or neighbouring cores merged: a bond, one or more inner axes, and a bond. */
export type Chain = Labelled;

export const bond = (n: number, order: number): Label => `bond ${n % order}`;

export const asCore = (tensor: Tensor, n: number, order: number): Chain =>
  label(tensor, [bond(n, order), n, bond(n + 1, order)]);

export const toHeap = (cores: readonly Core[]): Chain[] =>
  cores.map(({ shape, data }, n) => asCore(fromValues(shape, data), n, cores.length));

export function coreFromHeap(core: Tensor): Core {
  using _ = scope();
  return { shape: [core.shape[0], core.shape[1], core.shape[2]], data: valuesOf(clone(core)).slice() };
}

export const fromHeap = (cores: readonly Tensor[]): Core[] => cores.map(coreFromHeap);

export const dimensionsOf = (cores: readonly { shape: readonly number[] }[]): Dimensions => ({
  shape: shapeOf(cores),
  ranks: ranksOf(cores),
});

/** All but the n-th, in ring order from n + 1. */
export const allBut = <T>(items: readonly T[], n: number): T[] => [...items.slice(n + 1), ...items.slice(0, n)];

const innerLabels = (chain: Chain): Label[] => chain.labels.slice(1, -1);

/** The subchain product of neighbouring chains that do not close the ring. */
export function subchain(chains: readonly Chain[]): Chain {
  if (chains.length === 1) return chains[0];
  const [first, last] = [chains[0], chains.at(-1)!];
  const shape = [first.shape[0], ...chains.flatMap((chain) => chain.shape.slice(1, -1)), last.shape.at(-1)!];
  const merged = label(empty(shape), [first.labels[0], ...chains.flatMap(innerLabels), last.labels.at(-1)!]);
  using _ = scope();
  const half = chains.length >> 1;
  joinInto(merged, subchain(chains.slice(0, half)), subchain(chains.slice(half)));
  return merged;
}

/** The order of axes in which a core is the matrix of its unknowns: a row for each pair of bonds, a column for each index. */
export const unknownsFirst = (core: Chain): Label[] => [core.labels[0], core.labels[2], core.labels[1]];

/** A dense bonds × bonds × indices tensor, as a matrix. */
export const asUnknowns = (dense: Tensor): Tensor => reshape(dense, [dense.shape[0] * dense.shape[1], dense.shape[2]]);

export const unknownsOf = (core: Chain): Tensor => asUnknowns(clone(arrange(core, unknownsFirst(core))));

/** Overwrites a core with a matrix of its unknowns. */
export function setCore(core: Chain, unknowns: Tensor): void {
  copyInto(permute(core, [0, 2, 1]), splitAxis(unknowns, 0, [core.shape[0], core.shape[2]]));
}

export interface Orthogonalized {
  q: Labelled;
  r: Chain;
}

/**
 * The paper's mode-2 QR of a chain: chain = Q·R, summed over a new axis. Q is [new, …inner] with orthonormal slices,
 * and R is a triangular core [bond, new, bond], whose new axis is no longer than the bonds' product.
 */
export function orthogonalize(chain: Chain): Orthogonalized {
  const [left, right] = [chain.labels[0], chain.labels.at(-1)!];
  const bonds = [chain.shape[0], chain.shape.at(-1)!];
  const inner = chain.shape.slice(1, -1);
  const columns = clone(arrange(chain, [left, right, ...innerLabels(chain)]));
  const { q, r } = qr(transpose(reshape(columns, [bonds[0] * bonds[1], sizeOf({ shape: inner })])));
  const basis = `basis ${left} to ${right}`;
  return {
    q: label(splitAxis(transpose(q), 1, inner), [basis, ...innerLabels(chain)]),
    r: label(permute(splitAxis(r, 1, bonds), [1, 0, 2]), [left, basis, right]),
  };
}

/** Sets the given slices of each mode to zero. Updates leave them so. */
export function zeroSlices(cores: readonly Tensor[], empties: readonly (readonly number[])[]): void {
  cores.forEach((core, mode) => {
    using _ = scope();
    const nothing = zeros(core.shape.with(1, 1));
    for (const index of empties[mode]) copyInto(narrow(core, 1, index, 1), nothing);
  });
}
