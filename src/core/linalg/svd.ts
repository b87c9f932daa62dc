import { range } from "../../base/numbers";
import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";
import { clone, copyInto } from "./copy";
import { empty, item, transpose, type Tensor } from "./tensor";
import { squaredNorm } from "./vector";

/** The m × m orthogonal matrix of an m × n matrix's left singular vectors, and its m singular values, largest first. */
export function leftSingular(a: Tensor): { vectors: Tensor; values: number[] } {
  const [m, n] = a.shape;
  const sorted = empty([m, m]);
  using _ = scope();
  const [rows, rotations] = [clone(a), empty([m, m])];
  kernels.orthogonalizeRows(m, n, rows.address, rotations.address);
  const norms = range(m).map((row) => Math.sqrt(squaredNorm(item(rows, row))));
  const order = range(m).sort((i, j) => norms[j] - norms[i]);
  order.forEach((row, place) => copyInto(item(sorted, place), item(rotations, row)));
  return { vectors: transpose(sorted), values: order.map((row) => norms[row]) };
}
