// Penalties on the size of a core: λ²‖G‖², added to an update's squared error.

import { sum } from "../../base/numbers";
import { clone, copyInto } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { identity, narrow, transpose, zeros, type Tensor } from "../linalg/tensor";
import { addScaled, dot, squaredNorm } from "../linalg/vector";
import type { TriangularSystem } from "../ring/triangularize";

/** Its weight may depend on the `trace` of the update's normal matrix, which is `size` square. */
export interface Penalty {
  /** λ². `share` is that of the tensor's entries that are known. */
  weight(trace: number, size: number, share: number): number;
  /** λ, without forming a square that could underflow. */
  root(trace: number, size: number): number;
  /** What it adds to a ring's squared error, unless it changes from one update to the next. */
  value?(ring: readonly Tensor[]): number;
}

/** A fixed weight. It acts like a nuclear norm on the bonds, and so keeps a ring tame where no entry is known. */
export const ridge = (weight: number): Penalty => ({
  weight: () => weight,
  root: () => Math.sqrt(weight),
  value: (ring) => weight * sum(ring.map(squaredNorm)),
});

/** λ is `error` times the root of the normal matrix's mean diagonal, so that the ring's terms do not cancel. */
export const damping = (error: number): Penalty => ({
  weight: (trace, size, share) => share * ((error ** 2 * trace) / size),
  root: (trace, size) => error * Math.sqrt(trace / size),
});

/** The λ² of all penalties together, in an update whose normal matrix on a complete tensor is `s`. */
export const weightOf = (penalties: readonly Penalty[] = [], s: Tensor, share = 1): number =>
  sum(penalties.map((penalty) => penalty.weight(dot(s, identity(s.shape[0])), s.shape[0], share)));

/** A with λ·I below it. Least squares on that has the penalty. */
export function stacked(a: Tensor, lambda: number): Tensor {
  const [rows, columns] = a.shape;
  const both = zeros([rows + columns, columns]);
  copyInto(narrow(both, 0, 0, rows), a);
  copyInto(narrow(both, 0, rows, columns), identity(columns), lambda);
  return both;
}

/** A normal matrix plus λ²·I. */
export function shifted(s: Tensor, weight: number): Tensor {
  if (weight === 0) return s;
  const total = clone(s);
  addScaled(total, weight, identity(s.shape[0]));
  return total;
}

/** The normal matrix that an update solves with. */
export const penalisedNormal = (penalties: readonly Penalty[] | undefined, s: Tensor): Tensor =>
  shifted(s, weightOf(penalties, s));

/** The triangular system that an update solves. */
export function penalisedTriangle(penalties: readonly Penalty[] = [], system: TriangularSystem): TriangularSystem {
  const [rows, columns] = system.r.shape;
  const lambda = Math.hypot(...penalties.map((penalty) => penalty.root(squaredNorm(clone(system.r)), columns)));
  if (lambda === 0) return system;
  const { q, r } = qr(stacked(system.r, lambda));
  return { r, z: multiply(transpose(narrow(q, 0, 0, rows)), system.z) };
}
