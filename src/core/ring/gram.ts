// Gram tensors and their general contracted product (Yu and Li, section 3.1).

import { copyInto } from "../linalg/copy";
import { multiply, multiplyInto } from "../linalg/multiply";
import { empty, permute, reshape, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { allBut } from "./chain";

/** P[a, a′, b, b′] = Σᵢ G[a, i, b]·Z[a′, i, b′]. */
export function gramTensor(g: Tensor, z: Tensor = g): Tensor {
  const gram = empty([g.shape[0], z.shape[0], g.shape[2], z.shape[2]]);
  using _ = scope();
  copyInto(gram, permute(multiply(permute(g, [0, 2, 1]), permute(z, [1, 0, 2])), [0, 2, 1, 3]));
  return gram;
}

/** The Gram tensor of a subchain, from those of its cores. */
function contractedProduct(grams: readonly Tensor[]): Tensor {
  if (grams.length === 1) return grams[0];
  const result = empty([...grams[0].shape.slice(0, 2), ...grams.at(-1)!.shape.slice(2)]);
  using _ = scope();
  const half = grams.length >> 1;
  multiplyInto(result, contractedProduct(grams.slice(0, half)), contractedProduct(grams.slice(half)), 2);
  return result;
}

/** AᵀA, where A is the coefficient matrix of one core, from the other cores' Gram tensors in ring order. */
export function normalMatrix(others: readonly Tensor[]): Tensor {
  const [left, right] = [others.at(-1)!.shape[2], others[0].shape[0]];
  const s = empty([left, right, left, right]);
  using _ = scope();
  copyInto(s, permute(contractedProduct(others), [2, 0, 3, 1]));
  return reshape(s, [left * right, left * right]);
}

/** The result of `use` on each core's normal matrix, which lasts only for that call. */
export function mapNormalMatrices<T>(cores: readonly Tensor[], use: (normal: Tensor, n: number) => T): T[] {
  using _ = scope();
  const grams = cores.map((core) => gramTensor(core));
  return cores.map((_core, n) => {
    using _ = scope();
    return use(normalMatrix(allBut(grams, n)), n);
  });
}
