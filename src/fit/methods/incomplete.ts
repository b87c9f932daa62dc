// ALS over the known entries only. Each slice of a core then has its own normal matrix, and forming them all would
// cost R² passes. Conjugate gradients need just their products with a vector, and the normal matrix of the complete
// tensor preconditions them so well that one step often suffices.

import { sum } from "../../base/numbers";
import type { Updates } from "../../contraction/tree";
import { copyInto } from "../../linalg/copy";
import { label } from "../../linalg/labelled";
import { factorSymmetric } from "../../linalg/solve";
import { empty, fromValues, sizeOf, valuesOf, type Tensor } from "../../linalg/tensor";
import { addWeighted, columnDots } from "../../linalg/vector";
import { allBut, setCore, unknownsOf, type Chain } from "../../ring/chain";
import { gramTensor, normalMatrix } from "../../ring/gram";
import { residualMttsp } from "../../ring/residual";
import { scope } from "../../runtime/heap";
import type { Problem } from "../problem";
import type { ErrorEstimate, Update } from "./method";

/** Passes of up to this many operations are so quick that each update is solved in full. */
const QUICK_PASS = 2e7;
/** The share of an update's possible gain that may be left: in a full solve, and in any other. */
const [FULL, ROUGH] = [1e-16, 1e-2];

/** y += x, with each column times its own weight. */
const addColumns = (y: Tensor, weights: Float64Array, x: Tensor): void =>
  addWeighted(y, fromValues([weights.length], weights), x, 0);

/** Runs preconditioned conjugate gradients on all slices of core n at once. */
async function updateCore(problem: Problem, cores: readonly Chain[], n: number): Promise<ErrorEstimate> {
  using _ = scope();
  const preconditioner = factorSymmetric(normalMatrix(allBut(cores, n).map((core) => gramTensor(core))));
  let start = await residualMttsp(problem, cores, n, 1);
  if (!(start.squares <= problem.squaredNorm)) {
    valuesOf(cores[n]).fill(0); // A better start, and the one that leads to the least norm.
    start = await residualMttsp(problem, cores, n, 1);
  }
  const g = unknownsOf(cores[n]);
  const residual = start.product;
  const direction = preconditioner.solve(residual);
  const probe = label(empty(cores[n].shape), cores[n].labels);
  let progress = columnDots(residual, direction);
  const tolerance = sizeOf(problem.x) * g.shape[0] <= QUICK_PASS ? FULL : ROUGH;
  const [solved, enough] = [progress.map((value) => FULL * value), tolerance * sum([...progress])];

  let squared = start.squares;
  for (let step = 0; step < g.shape[0] && sum([...progress]) > enough; step++) {
    using _ = scope();
    setCore(probe, direction);
    const { product: change } = await residualMttsp(problem, cores.with(n, probe), n, 0); // −H·direction
    const lengths = columnDots(direction, change).map((curvature, i) =>
      progress[i] > solved[i] && -curvature > Number.EPSILON * progress[i] ? progress[i] / -curvature : 0,
    );
    addColumns(g, lengths, direction);
    addColumns(residual, lengths, change);
    squared -= sum([...lengths.map((length, i) => length * progress[i])]);

    const next = preconditioner.solve(residual);
    const nextProgress = columnDots(residual, next).map((value, i) => (lengths[i] > 0 ? value : 0));
    addColumns(
      next,
      nextProgress.map((value, i) => value && value / progress[i]),
      direction,
    );
    copyInto(direction, next);
    progress = nextProgress;
  }
  setCore(cores[n], g);
  return { squared, noise: 64 * Number.EPSILON * Math.sqrt(start.squares * problem.squaredNorm) };
}

export async function* incomplete(
  problem: Problem,
  cores: readonly Chain[],
  { first, count }: Updates,
): AsyncGenerator<Update> {
  for (let done = 0; done < count; done++) {
    const mode = (first + done) % cores.length;
    const estimate = await updateCore(problem, cores, mode);
    yield { method: "ne", estimate: () => estimate };
  }
}
