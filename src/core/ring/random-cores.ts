// Random rings: starts, and the planted cores of the paper's synthetic tensors (Yu and Li, section 4).

import type { Core, Dimensions } from "../../base/ring";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { gaussian, Purpose, type Stream } from "../linalg/random";
import {
  filled,
  fromValues,
  identity,
  item,
  narrow,
  reshape,
  sizeOf,
  transpose,
  valuesOf,
  zeros,
  type Tensor,
} from "../linalg/tensor";
import { addScaled, addWeighted, scaleBy } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { coreFromHeap } from "./chain";

export type CoreKind = "gaussian" | "collinear" | "student";

/** Standard normal cores: one after the other, in C order, from the stream of the seed that `index` names. */
export function gaussianCores({ shape, ranks }: Dimensions, seed: number, purpose: Purpose, index: number): Core[] {
  let drawn = 0;
  return shape.map((size, n) => {
    using _ = scope();
    const core = gaussian([ranks[n], size, ranks[(n + 1) % shape.length]], { seed, purpose, index }, drawn);
    drawn += sizeOf(core);
    return coreFromHeap(core);
  });
}

/**
 * `count` unit rows whose inner products all equal γ: orthonormal rows times the square root of (1 − γ)·I + γ·11ᵀ.
 * The root is in closed form, since a factorisation would lose 1 − γ to rounding.
 */
function collinearRows(count: number, length: number, gamma: number, stream: Stream): Tensor {
  const own = Math.sqrt(1 - gamma);
  const root = filled([count, count], (Math.sqrt(1 - gamma + count * gamma) - own) / count);
  addScaled(root, own, identity(count));
  return multiply(root, transpose(qr(gaussian([length, count], stream)).q));
}

/** Each column is a draw of a multivariate t with one degree of freedom and correlation θ^|i − j|. */
function studentRows(count: number, length: number, theta: number, stream: Stream): Tensor {
  const normal = gaussian([count + 1, length], stream);
  for (let row = 1; row < count; row++) {
    scaleBy(item(normal, row), Math.sqrt((1 - theta) * (1 + theta)));
    addScaled(item(normal, row), theta, item(normal, row - 1));
  }
  const rows = zeros([count, length]);
  const inverseChi = valuesOf(item(normal, count)).map((value) => 1 / Math.abs(value));
  addWeighted(rows, fromValues([length], inverseChi), narrow(normal, 0, 0, count), 0);
  return rows;
}

/** The two structured kinds are I × R·R′ matrices, folded into cores column-major, as MATLAB's `reshape` does. */
export function plantedCores(dimensions: Dimensions, kind: CoreKind, level: number, seed: number): Core[] {
  if (kind === "gaussian") return gaussianCores(dimensions, seed, Purpose.PlantedCores, 0);
  const { shape, ranks } = dimensions;
  return shape.map((size, n) => {
    using _ = scope();
    const [left, right] = [ranks[n], ranks[(n + 1) % shape.length]];
    const draw = kind === "collinear" ? collinearRows : studentRows;
    const columns = draw(left * right, size, level, { seed, purpose: Purpose.PlantedCores, index: n });
    return coreFromHeap(transpose(reshape(columns, [right, size, left])));
  });
}
