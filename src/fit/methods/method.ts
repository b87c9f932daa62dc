// What the methods share: their signature, and the two ways to finish an update.

import type { Updates } from "../../contraction/tree";
import { multiply } from "../../linalg/multiply";
import { factorSymmetric, solveTriangular, type SymmetricSolver } from "../../linalg/solve";
import type { Tensor } from "../../linalg/tensor";
import { dot, squaredNorm } from "../../linalg/vector";
import { setCore, type Chain } from "../../ring/chain";
import type { TriangularSystem } from "../../ring/triangularize";
import type { Problem } from "../problem";

export type MethodName = "als" | "ne" | "qr" | "qrne";

/** ‖X − TR(cores)‖² from quantities at hand, and how far rounding may have moved it. */
export interface ErrorEstimate {
  squared: number;
  noise: number;
}

export interface Update {
  method: MethodName;
  /** Valid until the next update is asked for. */
  estimate(): ErrorEstimate;
}

/** Updates the cores in place, one at a time, and yields after each. */
export type Method = (problem: Problem, cores: readonly Chain[], updates: Updates) => AsyncGenerator<Update>;

/** The rounding of a long sum of products, relative to its terms. Measured; float32's errors mostly cancel. */
const SUM_NOISE = { float64: 8 * Number.EPSILON, float32: 2 ** -27 };

/** The paper's identity ‖X − X̂‖² = ‖X‖² − 2⟨X, X̂⟩ + ‖X̂‖². `bound` is what ‖X̂‖² would be if no terms cancelled. */
function identity(problem: Problem, inner: number, fitted: number, bound: number): ErrorEstimate {
  const { squaredNorm: total, precision } = problem;
  return {
    squared: total - 2 * inner + fitted,
    noise: SUM_NOISE[precision] * (total + Math.sqrt(total * bound)) + Number.EPSILON * bound,
  };
}

/** Sets the core to the solution of the normal equations S·G = M. */
export function solveNormalEquations(
  problem: Problem,
  core: Chain,
  s: Tensor,
  m: Tensor,
  solver: SymmetricSolver = factorSymmetric(s),
): Update["estimate"] {
  const g = solver.solve(m);
  setCore(core, g);
  return () =>
    identity(
      problem,
      dot(m, g),
      dot(multiply(s, g), g),
      (Math.sqrt(squaredNorm(s)) * squaredNorm(g)) / Math.sqrt(s.shape[0]),
    );
}

/** Sets the core to the solution of R·G = Z. */
export function solveTriangularSystem(problem: Problem, core: Chain, { r, z }: TriangularSystem): Update["estimate"] {
  const g = solveTriangular(r, z);
  setCore(core, g);
  return () => {
    const fitted = multiply(r, g);
    return identity(problem, dot(z, fitted), squaredNorm(fitted), (squaredNorm(r) * squaredNorm(g)) / r.shape[1]);
  };
}
