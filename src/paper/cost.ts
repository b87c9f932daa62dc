// A rough count of multiply-adds, by which progress is weighted. Only the ratios between runs matter.

import { product, sum } from "../base/numbers";
import type { Case, MethodName } from "./cases";

/** Reading an entry takes about as long as this many multiply-adds. */
const READ = 8;
/** What an update takes however small the tensor. */
const UPDATE = 5e6;

export function sweepCost({ shape, rank }: Case, method: MethodName): number {
  const unknowns = rank ** 2;
  const pass = product(shape) * (unknowns + READ);
  const rowsOf = (sizes: number[]): number => sum(sizes.map((size) => product(sizes) / size));
  const triangularRows = rowsOf(shape.map((size) => Math.min(size, unknowns)));
  const factoring = unknowns * (unknowns + READ);
  const solving = {
    als: shape.length * pass + rowsOf(shape) * factoring,
    ne: 2 * pass,
    qr: 2 * pass + triangularRows * factoring,
    qrne: 3 * pass,
  }[method];
  return solving + pass + shape.length * UPDATE;
}
