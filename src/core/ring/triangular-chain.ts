// Subchains in orthonormal bases. A triangular core [bond, basis, bond] has its subchain's Gram tensor, but comes from
// QR factorisations, so it keeps the digits that a Gram tensor squares away.

import { clone, copyInto } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { empty, identity, narrow, permute, reshape, splitAxis, transpose, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";

/** The rows that are factored at once, beside those of the triangle so far. */
const blockHeight = (columns: number): number => Math.max(2 * columns, 1024);

/** The entries that making a triangular chain of `order` cores takes, if no pair of bonds is more than `columns`. */
export const triangularEntries = (columns: number, order: number): number =>
  columns * (3 * (blockHeight(columns) + 2 * columns) + 2 * columns * Math.ceil(Math.log2(order) + 1));

/** Makes the triangular core of chain·core in `room`, a few of the core's slices at a time. */
function triangulate(room: Tensor, chain: Tensor, core: Tensor): Tensor {
  const [length, size] = [chain.shape[1], core.shape[1]];
  const bonds = [chain.shape[0], core.shape[2]];
  const columns = bonds[0] * bonds[1];
  const triangle = reshape(room, [columns, Math.min(columns, length * size)]); // Rᵀ
  const step = Math.ceil(blockHeight(columns) / length);
  for (let first = 0, height = 0; first < size; first += step) {
    using _ = scope();
    const count = Math.min(step, size - first);
    const stacked = empty([columns, height + length * count]);
    if (height > 0) copyInto(narrow(stacked, 1, 0, height), narrow(triangle, 1, 0, height));
    const block = splitAxis(splitAxis(narrow(stacked, 1, height, length * count), 1, [length, count]), 0, bonds);
    copyInto(block, permute(multiply(chain, narrow(core, 1, first, count)), [0, 3, 1, 2]));
    const { r } = qr(transpose(stacked));
    height = r.shape[0];
    copyInto(narrow(triangle, 1, 0, height), transpose(r));
  }
  return permute(splitAxis(triangle, 0, bonds), [0, 2, 1]);
}

/** The triangular core of the subchain of neighbouring cores. */
function triangularChain(cores: readonly Tensor[]): Tensor {
  const [left, right] = [cores[0].shape[0], cores.at(-1)!.shape[2]];
  const room = empty([left * right, left * right]);
  using _ = scope();
  if (cores.length === 1) return triangulate(room, reshape(identity(left), [left, 1, left]), cores[0]);
  const half = cores.length >> 1;
  return triangulate(room, triangularChain(cores.slice(0, half)), triangularChain(cores.slice(half)));
}

/** A short matrix whose Gram matrix is a core's `normalMatrix`, from the other cores in ring order. */
export function designFactor(others: readonly Tensor[]): Tensor {
  const factor = clone(permute(triangularChain(others), [1, 2, 0]));
  return reshape(factor, [factor.shape[0], factor.shape[1] * factor.shape[2]]);
}
