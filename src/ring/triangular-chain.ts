// Subchains in orthonormal bases. A triangular core [bond, basis, bond] has its subchain's Gram tensor, but comes from
// QR factorisations, so it keeps the digits that a Gram tensor squares away.

import { sum } from "../base/numbers";
import { copyInto } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { empty, identity, narrow, permute, reshape, splitAxis, transpose, type Tensor } from "../linalg/tensor";
import { scope } from "../runtime/heap";

/** The rows that are factored at once, beside those of the triangle so far. */
const blockHeight = (columns: number): number => Math.max(2 * columns, 1024);

/** The entries that making triangular chains of `order` cores takes, if their pairs of bonds come to `columns`. */
export const triangularEntries = (columns: number, order: number): number =>
  columns * (3 * (blockHeight(columns) + 2 * columns) + 2 * columns * Math.ceil(Math.log2(order) + 1));

/** The triangular cores of chains[j]·cores[j], with one basis for all j. */
function triangulate(chains: readonly Tensor[], cores: readonly Tensor[]): Tensor[] {
  const [length, size] = [chains[0].shape[1], cores[0].shape[1]];
  const bonds = chains.map((chain, j) => [chain.shape[0], cores[j].shape[2]]);
  const widths = bonds.map(([left, right]) => left * right);
  const partOf = (rows: Tensor, j: number): Tensor =>
    splitAxis(narrow(rows, 0, sum(widths.slice(0, j)), widths[j]), 0, bonds[j]);
  const columns = sum(widths);
  const triangle = empty([columns, Math.min(columns, length * size)]); // Rᵀ
  const step = Math.ceil(blockHeight(columns) / length);

  for (let first = 0, height = 0; first < size; first += step) {
    using _ = scope();
    const count = Math.min(step, size - first);
    const stacked = empty([columns, height + length * count]);
    if (height > 0) copyInto(narrow(stacked, 1, 0, height), narrow(triangle, 1, 0, height));
    const block = splitAxis(narrow(stacked, 1, height, length * count), 1, [length, count]);
    chains.forEach((chain, j) => {
      using _ = scope();
      copyInto(partOf(block, j), permute(multiply(chain, narrow(cores[j], 1, first, count)), [0, 3, 1, 2]));
    });
    const { r } = qr(transpose(stacked));
    height = r.shape[0];
    copyInto(narrow(triangle, 1, 0, height), transpose(r));
  }
  return chains.map((_, j) => permute(partOf(triangle, j), [0, 2, 1]));
}

/** The triangular cores of some rings' cores of one mode, with one basis for all. */
export const triangularCores = (cores: readonly Tensor[]): Tensor[] =>
  triangulate(
    cores.map(({ shape: [rank] }) => reshape(identity(rank), [rank, 1, rank])),
    cores,
  );

/** The same for subchains. `arcs[j]` has neighbouring cores of ring j, in ring order. */
export function triangularChains(arcs: readonly (readonly Tensor[])[]): Tensor[] {
  if (arcs[0].length === 1) return triangularCores(arcs.flat());
  const bonds = arcs.map((arc) => [arc[0].shape[0], arc.at(-1)!.shape[2]]);
  const longest = sum(bonds.map(([left, right]) => left * right));
  const room = bonds.map(([left, right]) => empty([left, longest, right]));
  using _ = scope();
  const half = arcs[0].length >> 1;
  const [early, late] = [arcs.map((arc) => arc.slice(0, half)), arcs.map((arc) => arc.slice(half))].map(
    triangularChains,
  );
  return triangulate(early, late).map((triangle, j) => {
    const result = reshape(room[j], triangle.shape);
    copyInto(result, triangle);
    return result;
  });
}
