// What the methods share: their signature, and the two ways to finish an update.

import type { MethodName } from "../../base/trace";
import type { Updates } from "../contraction/tree";
import { multiply } from "../linalg/multiply";
import { factorSymmetric, solveTriangular, type SymmetricSolver } from "../linalg/solve";
import type { Tensor } from "../linalg/tensor";
import { addScaled, dot, scaleBy, squaredNorm } from "../linalg/vector";
import { setCore, unknownsOf, type Chain } from "../ring/chain";
import type { TriangularSystem } from "../ring/triangularize";
import type { Objective } from "../objective/objective";
import { penalisedNormal, penalisedTriangle } from "../objective/penalty";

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
  /** The norm of what float32 passes would add to the residual. Measured, it is up to ten times less. */
  rounding?: () => number;
}

export interface Update extends Outcome {
  method: MethodName;
}

/** Updates the cores in place, one at a time, and yields after each. */
export type Method = (objective: Objective, cores: readonly Chain[], updates: Updates) => AsyncGenerator<Update>;

/** The rounding of a long sum of products, relative to its terms. Measured; float32's errors mostly cancel. */
const SUM_NOISE = { float64: 8 * Number.EPSILON, float32: 2 ** -27 };

/** What a float32 pass is off by, relative to its terms. */
const FLOAT32_ROUNDING = 2 ** -24;

/** Float32 passes over a tiny residual are as accurate as float64 ones over the tensor. */
export const accuracyOf = (objective: Objective): Objective["precision"] =>
  objective.restoreMttsp ? "float64" : objective.precision;

/** The rounding of ⟨X, X̂⟩ and ‖X̂‖². `bound` is what ‖X̂‖² would be if no terms cancelled. */
const noiseOf = (objective: Objective, bound: number): number =>
  SUM_NOISE[accuracyOf(objective)] * (objective.squaredNorm + Math.sqrt(objective.squaredNorm * bound)) +
  Number.EPSILON * bound;

/** The paper's identity ‖X − X̂‖² = ‖X‖² − 2⟨X, X̂⟩ + ‖X̂‖². */
const identity = (objective: Objective, inner: number, fitted: number, bound: number): ErrorEstimate => ({
  squared: objective.squaredNorm - 2 * inner + fitted,
  noise: noiseOf(objective, bound),
});

/** Moves `g`, a core's best unknowns, `factor` times as far from its present ones. Returns the step from those to the new g. */
export function stepPast(core: Chain, g: Tensor, factor: number): Tensor {
  const step = unknownsOf(core);
  scaleBy(step, -1);
  addScaled(step, 1, g);
  if (factor === 1) return step;
  addScaled(g, factor - 1, step);
  scaleBy(step, factor);
  return step;
}

/** Moves a core to its minimum `g`, or past it. `g` becomes the core's new unknowns, and the change is returned. */
function moveCore({ relaxation }: Objective, core: Chain, g: Tensor): Tensor {
  const step = stepPast(core, g, relaxation?.factor ?? 1);
  setCore(core, g);
  return step;
}

/**
 * How far rounding moves a step's gain, given the `worst` for a well-conditioned one. Only the part of a step that
 * rounding itself caused, which gains up to `caused`, lines up with it. Against the rest, it mostly cancels.
 */
const gainNoise = (worst: number, caused: number): number => worst / 16 + Math.min(8 * worst, caused);

/** The same after float32 passes, which add `rounding` to the residual. Theirs is too one-sided to cancel. */
const float32GainNoise = (worst: number, rounding: number): number => 4 * worst + 2 * rounding ** 2;

const norm = (x: Tensor): number => Math.sqrt(squaredNorm(x));

/** Sets the core to the solution of the normal equations S·G = M. */
export function solveNormalEquations(
  objective: Objective,
  core: Chain,
  s: Tensor,
  m: Tensor,
  solver: SymmetricSolver = factorSymmetric(penalisedNormal(objective.penalties, s)),
): Outcome {
  objective.restoreMttsp?.(m, core);
  const g = solver.solve(m);
  const step = moveCore(objective, core, g);
  const bound = (): number => (norm(s) * squaredNorm(g)) / Math.sqrt(s.shape[0]);
  const rounding = (): number => FLOAT32_ROUNDING * Math.sqrt(objective.squaredNorm * solver.condition);
  return {
    rounding,
    estimate: () => identity(objective, dot(m, g), dot(multiply(s, g), g), bound()),
    advance({ squared, noise }) {
      const gain = dot(step, multiply(s, step)) + 2 * (dot(step, m) - dot(step, multiply(s, g)));
      const [stride, slip] = [norm(step) / norm(g), noiseOf(objective, bound())];
      const [worst, caused] = [stride * (2 + stride) * slip, (slip / bound()) * slip * solver.condition];
      const added =
        accuracyOf(objective) === "float64" ? gainNoise(worst, caused) : float32GainNoise(worst, rounding());
      return { squared: squared - gain, noise: noise + added };
    },
  };
}

/** Sets the core to the solution of R·G = Z. */
export function solveTriangularSystem(objective: Objective, core: Chain, { r, z }: TriangularSystem): Outcome {
  const penalised = penalisedTriangle(objective.penalties, { r, z });
  const g = solveTriangular(penalised.r, penalised.z);
  const step = moveCore(objective, core, g);
  const bound = (x: Tensor): number => (squaredNorm(r) * squaredNorm(x)) / r.shape[1];
  // QR is backward stable: the ring's values, old and new, are off by the rounding of their terms and of X.
  const terms = (): number => Math.sqrt(objective.squaredNorm) + Math.sqrt(bound(g));
  const rounding = (): number => FLOAT32_ROUNDING * terms();
  return {
    rounding,
    estimate() {
      const fitted = multiply(r, g);
      return identity(objective, dot(z, fitted), squaredNorm(fitted), bound(g));
    },
    advance({ squared, noise }) {
      const change = multiply(r, step);
      const gain = squaredNorm(change) + 2 * (dot(change, z) - dot(change, multiply(r, g)));
      const slip = SUM_NOISE[objective.precision] * terms();
      const turn = SUM_NOISE[objective.precision] * Math.sqrt(bound(step) * Math.abs(squared));
      const worst = 2 * (norm(change) * slip + turn);
      const added =
        objective.precision === "float64" ? gainNoise(worst, slip ** 2) : float32GainNoise(worst, rounding());
      return { squared: squared - gain, noise: noise + added };
    },
  };
}
