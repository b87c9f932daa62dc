// Gram tensors and their general contracted product (Yu and Li, section 3.1).

import { range } from "../base/numbers";
import type { Core } from "../base/ring";
import { copyInto } from "../linalg/copy";
import { multiply, multiplyInto } from "../linalg/multiply";
import { empty, fromValues, identity, permute, reshape, type Tensor } from "../linalg/tensor";
import { dot, normalize } from "../linalg/vector";
import { scope } from "../runtime/heap";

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

/** A number as value·2^exponent, which can be far out of float64's range. */
export interface Scaled {
  value: number;
  exponent: number;
}

/** The inner product of two rings of one shape (section 3.4): the trace of the product of their Gram tensors. */
export function scaledInnerProduct(a: readonly Core[], b: readonly Core[]): Scaled {
  using _ = scope();
  const pairs = a.map((core, n) => core.shape[0] * b[n].shape[0]);
  const first = pairs.indexOf(pairs.reduce((a, b) => Math.min(a, b)));
  const rows = pairs[first];
  const storage = empty([rows, pairs.reduce((a, b) => Math.max(a, b))]);
  let running = reshape(storage, [rows, rows]);
  copyInto(running, identity(rows));

  let exponent = 0;
  for (const step of range(a.length)) {
    using _ = scope();
    const n = (first + step) % a.length;
    const [g, z] = [a[n], b[n]].map(({ shape, data }) => fromValues(shape, data));
    exponent += normalize(g) + normalize(z);
    const next = multiply(running, reshape(gramTensor(g, z), [pairs[n], pairs[(n + 1) % a.length]]));
    exponent += normalize(next);
    running = reshape(storage, next.shape);
    copyInto(running, next);
  }
  return { value: dot(running, identity(rows)), exponent };
}

export function scaledNorm(cores: readonly Core[]): Scaled {
  const { value, exponent } = scaledInnerProduct(cores, cores);
  const half = Math.floor(exponent / 2);
  return { value: Math.sqrt(Math.max(value, 0) * 2 ** (exponent - 2 * half)), exponent: half };
}

/** In two steps, since 2^exponent can overflow where the product does not. */
export const toNumber = ({ value, exponent }: Scaled): number =>
  value && value * 2 ** Math.floor(exponent / 2) * 2 ** Math.ceil(exponent / 2);
