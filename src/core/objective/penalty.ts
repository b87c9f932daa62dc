// Penalties on the size of a core: λ²‖G‖², added to an update's squared error.

import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { clone, copyInto } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { identity, narrow, sizeOf, transpose, zeros, type Tensor } from "../linalg/tensor";
import { addScaled, dot, squaredNorm } from "../linalg/vector";
import { toHeap } from "../ring/chain";
import { mapNormalMatrices } from "../ring/gram";
import type { TriangularSystem } from "../ring/triangularize";
import { scope } from "../../runtime/heap";
import { relativeTo, type Objective } from "./objective";

/** A with λ·I below it. Least squares on that has the penalty, without forming a λ² that rounding could lose. */
export function withPenalty(a: Tensor, lambda: number): Tensor {
  const [rows, columns] = a.shape;
  const stacked = zeros([rows + columns, columns]);
  copyInto(narrow(stacked, 0, 0, rows), a);
  copyInto(narrow(stacked, 0, rows, columns), identity(columns), lambda);
  return stacked;
}

/** A normal matrix plus λ²·I. */
export function shifted(s: Tensor, squaredLambda: number): Tensor {
  const sum = clone(s);
  addScaled(sum, squaredLambda, identity(s.shape[0]));
  return sum;
}

/** The λ² of a damped update: the damping, squared, times the mean diagonal of the normal matrix. */
export const dampingOf = ({ damping = 0 }: Objective, s: Tensor): number =>
  damping && (damping ** 2 * dot(s, identity(s.shape[0]))) / s.shape[0];

/** The root of the damping's penalty on a ring, over ‖X‖, with the weights that it has at `cores`. */
export function dampingPenalty(objective: Objective, cores: readonly Core[]): (ring: readonly Core[]) => number {
  using _ = scope();
  const share = objective.completion ? objective.completion.entries.count / sizeOf(objective.x) : 1;
  const weights = mapNormalMatrices(toHeap(cores), (s) => share * dampingOf(objective, s));
  return (ring) => {
    using _ = scope();
    return relativeTo(objective, sum(toHeap(ring).map((core, n) => weights[n] * squaredNorm(core))));
  };
}

/** The normal matrix that an update solves with. */
export const dampedNormal = (objective: Objective, s: Tensor): Tensor =>
  objective.damping ? shifted(s, dampingOf(objective, s)) : s;

/** The triangular system that an update solves. */
export function dampedTriangle({ damping }: Objective, system: TriangularSystem): TriangularSystem {
  if (!damping) return system;
  const [rows, columns] = system.r.shape;
  const { q, r } = qr(withPenalty(system.r, damping * Math.sqrt(squaredNorm(clone(system.r)) / columns)));
  return { r, z: multiply(transpose(narrow(q, 0, 0, rows)), system.z) };
}
