// What the methods share: their signature, and the two ways to finish an update.

import type { MethodName } from "../../base/trace";
import type { Updates } from "../../contraction/tree";
import { multiply } from "../../linalg/multiply";
import { factorSymmetric, solveTriangular, type SymmetricSolver } from "../../linalg/solve";
import type { Tensor } from "../../linalg/tensor";
import { addScaled, dot, scaleBy, squaredNorm } from "../../linalg/vector";
import { setCore, unknownsOf, type Chain } from "../../ring/chain";
import type { TriangularSystem } from "../../ring/triangularize";
import type { Problem } from "../problem";
import { dampedNormal, dampedTriangle } from "./penalty";

/** ‖X − TR(cores)‖² from quantities at hand, and how far rounding may have moved it. */
export interface ErrorEstimate {
  squared: number;
  noise: number;
}

/** What an update knows of the error that it leaves. Valid until the next update is asked for. */
export interface Outcome {
  estimate: () => ErrorEstimate;
  /** The same from the error before the update, with no term as large as ‖X‖². */
  advance?: (before: ErrorEstimate) => ErrorEstimate;
}

export interface Update extends Outcome {
  method: MethodName;
}

/** Updates the cores in place, one at a time, and yields after each. */
export type Method = (problem: Problem, cores: readonly Chain[], updates: Updates) => AsyncGenerator<Update>;

/** The rounding of a long sum of products, relative to its terms. Measured; float32's errors mostly cancel. */
const SUM_NOISE = { float64: 8 * Number.EPSILON, float32: 2 ** -27 };

/** The rounding of ⟨X, X̂⟩ and ‖X̂‖². `bound` is what ‖X̂‖² would be if no terms cancelled. */
const noiseOf = ({ squaredNorm: total, precision }: Problem, bound: number): number =>
  SUM_NOISE[precision] * (total + Math.sqrt(total * bound)) + Number.EPSILON * bound;

/** The paper's identity ‖X − X̂‖² = ‖X‖² − 2⟨X, X̂⟩ + ‖X̂‖². */
const identity = (problem: Problem, inner: number, fitted: number, bound: number): ErrorEstimate => ({
  squared: problem.squaredNorm - 2 * inner + fitted,
  noise: noiseOf(problem, bound),
});

/** Overwrites a core with a matrix of its unknowns, and returns the change. */
function moveCore(core: Chain, g: Tensor): Tensor {
  const step = unknownsOf(core);
  scaleBy(step, -1);
  addScaled(step, 1, g);
  setCore(core, g);
  return step;
}

/**
 * How far rounding moves a step's gain, given the `worst` for a well-conditioned one. Only the part of a step that
 * rounding itself caused, which gains up to `caused`, lines up with it. Against the rest, it mostly cancels.
 */
const gainNoise = (worst: number, caused: number): number => worst / 16 + Math.min(8 * worst, caused);

const norm = (x: Tensor): number => Math.sqrt(squaredNorm(x));

/** Sets the core to the solution of the normal equations S·G = M. */
export function solveNormalEquations(
  problem: Problem,
  core: Chain,
  s: Tensor,
  m: Tensor,
  solver: SymmetricSolver = factorSymmetric(dampedNormal(problem, s)),
): Outcome {
  const g = solver.solve(m);
  const step = moveCore(core, g);
  const bound = (): number => (norm(s) * squaredNorm(g)) / Math.sqrt(s.shape[0]);
  return {
    estimate: () => identity(problem, dot(m, g), dot(multiply(s, g), g), bound()),
    advance({ squared, noise }) {
      const gain = dot(step, multiply(s, step)) + 2 * (dot(step, m) - dot(step, multiply(s, g)));
      const [stride, slip] = [norm(step) / norm(g), noiseOf(problem, bound())];
      const caused = (slip / bound()) * slip * solver.condition;
      return { squared: squared - gain, noise: noise + gainNoise(stride * (2 + stride) * slip, caused) };
    },
  };
}

/** Sets the core to the solution of R·G = Z. */
export function solveTriangularSystem(problem: Problem, core: Chain, { r, z }: TriangularSystem): Outcome {
  const damped = dampedTriangle(problem, { r, z });
  const g = solveTriangular(damped.r, damped.z);
  const step = moveCore(core, g);
  const bound = (x: Tensor): number => (squaredNorm(r) * squaredNorm(x)) / r.shape[1];
  return {
    estimate() {
      const fitted = multiply(r, g);
      return identity(problem, dot(z, fitted), squaredNorm(fitted), bound(g));
    },
    advance({ squared, noise }) {
      const change = multiply(r, step);
      const gain = squaredNorm(change) + 2 * (dot(change, z) - dot(change, multiply(r, g)));
      // QR is backward stable: the ring's values, old and new, are off by the rounding of their terms and of X.
      const slip = SUM_NOISE[problem.precision] * (Math.sqrt(problem.squaredNorm) + Math.sqrt(bound(g)));
      const turn = SUM_NOISE[problem.precision] * Math.sqrt(bound(step) * Math.abs(squared));
      return { squared: squared - gain, noise: noise + gainNoise(2 * (norm(change) * slip + turn), slip ** 2) };
    },
  };
}
