import { sum } from "../../base/numbers";
import { scope } from "../../runtime/heap";
import { copyInto } from "./copy";
import { fromValues, type Tensor } from "./tensor";
import { addWeighted, columnDots } from "./vector";

/** A column is solved when this share of its possible gain is left, and all but solved at the second. */
const [SOLVED, NEARLY_SOLVED] = [1e-16, 0.05];

/** y += x, with each column times its own weight. */
const addColumns = (y: Tensor, weights: Float64Array, x: Tensor): void =>
  addWeighted(y, fromValues([weights.length], weights), x, 0);

/** A positive semidefinite system for each column, with one preconditioner for all. */
export interface Equations {
  /** The product of their matrices with a direction, negated. */
  apply(direction: Tensor): Promise<Tensor>;
  precondition(residual: Tensor): Tensor;
  /** The share of the possible gain that may be left. */
  tolerance: number;
}

/**
 * Preconditioned conjugate gradients on each column of g, whose `residual` is used up. If one step all but solved every
 * column, it returns that step's lengths.
 */
export async function conjugateGradients(
  g: Tensor,
  residual: Tensor,
  equations: Equations,
): Promise<Float64Array | undefined> {
  const direction = equations.precondition(residual);
  let progress = columnDots(residual, direction);
  const [solved, enough] = [progress.map((value) => SOLVED * value), equations.tolerance * sum([...progress])];
  let sufficient: Float64Array | undefined;
  for (let step = 0; step < g.shape[0] && sum([...progress]) > enough; step++) {
    using _ = scope();
    const change = await equations.apply(direction);
    const lengths = columnDots(direction, change).map((curvature, i) =>
      progress[i] > solved[i] && -curvature > Number.EPSILON * progress[i] ? progress[i] / -curvature : 0,
    );
    addColumns(g, lengths, direction);
    addColumns(residual, lengths, change);

    const next = equations.precondition(residual);
    const nextProgress = columnDots(residual, next).map((value, i) => (lengths[i] > 0 ? value : 0));
    const ratios = nextProgress.map((value, i) => value && value / progress[i]);
    sufficient = step === 0 && ratios.every((ratio) => ratio < NEARLY_SOLVED) ? lengths : undefined;
    addColumns(next, ratios, direction);
    copyInto(direction, next);
    progress = nextProgress;
  }
  return sufficient;
}

/** One step of known lengths, which takes no pass. Returns what it should gain. */
export function blindStep(g: Tensor, residual: Tensor, equations: Equations, lengths: Float64Array): number {
  const direction = equations.precondition(residual);
  addColumns(g, lengths, direction);
  return sum([...columnDots(residual, direction).map((progress, i) => lengths[i] * progress)]);
}
