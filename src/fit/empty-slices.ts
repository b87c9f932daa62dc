// Slices with no known entry. The data says nothing of them, so the ring is given its least-norm value there: zero.

import { range } from "../base/numbers";
import type { Core } from "../base/ring";
import { modeSizes, type Data } from "../contraction/survey";
import { filled, valuesOf } from "../linalg/tensor";
import { asCore } from "../ring/chain";
import { residualMttsp } from "../ring/residual";
import { scope } from "../runtime/heap";

/** For each mode, the indices whose slices have no known entry. */
export async function emptySlices(data: Data): Promise<number[][]> {
  using _ = scope();
  const shape = modeSizes(data.x);
  const ones = shape.map((size, n) => asCore(filled([1, size, 1], 1), n, shape.length));
  const empties: number[][] = [];
  for (const mode of range(shape.length)) {
    const counts = valuesOf((await residualMttsp(data, ones, mode, 0)).product);
    empties.push(range(shape[mode]).filter((index) => counts[index] === 0));
  }
  return empties;
}

/** The cores with the given slices of each mode set to zero. Sweeps leave them so. */
export function zeroSlices(cores: readonly Core[], empties: readonly (readonly number[])[]): Core[] {
  return cores.map(({ shape, data }, mode) => {
    const [left, size, right] = shape;
    const zeroed = data.slice();
    for (const index of empties[mode] ?? []) {
      for (const row of range(left)) zeroed.fill(0, (row * size + index) * right, (row * size + index + 1) * right);
    }
    return { shape, data: zeroed };
  });
}
