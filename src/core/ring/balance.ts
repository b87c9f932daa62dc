// Any invertible matrix can be moved across a bond without changing the ring. Balancing picks the smallest cores.

import { range, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { copyInto } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { leftSingular } from "../linalg/svd";
import { byFirst, byLast, item, narrow, transpose, valuesOf, type Tensor } from "../linalg/tensor";
import { scaleBy, squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { fromHeap, toHeap } from "./chain";

/** Gives all cores one norm, which bond by bond would take many rounds of a long ring. */
function equalizeNorms(cores: readonly Tensor[]): void {
  const logarithms = cores.map((core) => Math.log(squaredNorm(core)) / 2);
  const mean = sum(logarithms) / cores.length;
  if (Number.isFinite(mean)) cores.forEach((core, n) => scaleBy(core, Math.exp(mean - logarithms[n])));
}

/** With the product of two cores as U·S·Vᵀ, makes the first U·√S and the second √S·Vᵀ. */
function balanceBond(before: Tensor, after: Tensor): void {
  using _ = scope();
  const sides = [byLast(before), transpose(byFirst(after))];
  const [left, right] = sides.map(qr);
  const middle = multiply(left.r, transpose(right.r));
  const { vectors, values } = leftSingular(middle);
  const factors = [transpose(vectors), multiply(transpose(vectors), middle)]; // Uᵀ and S·Vᵀ
  values.forEach((value, row) => {
    scaleBy(item(factors[0], row), Math.sqrt(value));
    scaleBy(item(factors[1], row), value && 1 / Math.sqrt(value));
  });
  [left, right].forEach(({ q }, side) => {
    valuesOf([before, after][side]).fill(0);
    copyInto(narrow(transpose(sides[side]), 0, 0, values.length), multiply(factors[side], transpose(q)));
  });
}

/** Shares each bond's singular values evenly between its two dense cores, in place. Each round comes nearer to that. */
export function balance(cores: readonly Tensor[], rounds = 1): void {
  equalizeNorms(cores);
  for (const step of range(rounds * cores.length))
    balanceBond(cores[step % cores.length], cores[(step + 1) % cores.length]);
}

/** The same, on a copy. */
export function balanced(cores: readonly Core[], rounds = 1): Core[] {
  using _ = scope();
  const ring = toHeap(cores);
  balance(ring, rounds);
  return fromHeap(ring);
}
