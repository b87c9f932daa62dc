// How likely each index of a mode is to be drawn for a sample of fibres.

import { substituteForward } from "../linalg/solve";
import { gramOfRows, rootOf } from "../linalg/symmetric";
import { columnDots, normalize } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { unknownsOf, type Chain } from "./chain";

/**
 * The shares of the draws that follow the core's leverage scores, which keep the solution stable, and the slices' misfits,
 * which show what the ring does not hold yet. The rest are blind, and find what both have missed.
 */
const [LEVERAGE_SHARE, MISFIT_SHARE, BLIND_SHARE] = [0.45, 0.45, 0.1];

/** The squared column norms of the core's unknowns, once their rows are orthonormal. */
function leverageScores(core: Chain): Float64Array {
  const [left, length, right] = core.shape;
  // So few columns are usually independent, and then all score 1.
  if (length <= left * right) return new Float64Array(length).fill(1);
  using _ = scope();
  const basis = unknownsOf(core);
  normalize(basis);
  const root = rootOf(gramOfRows(basis));
  if (root) substituteForward(root, basis);
  return columnDots(basis, basis);
}

/** Adds `share` to the probabilities, in proportion to `scores`, unless those are all zero. */
function spread(probabilities: Float64Array, share: number, scores: Float64Array): void {
  let total = 0;
  for (let i = 0; i < scores.length; i++) total += scores[i];
  if (total > 0) for (let i = 0; i < scores.length; i++) probabilities[i] += (share * scores[i]) / total;
}

/** The probabilities of a core's indices, as their running sums from 0 to 1. `misfits` are the slices' squared errors. */
export function probabilitiesOf(core: Chain, misfits?: Float64Array): Float64Array {
  const length = core.shape[1];
  const probabilities = new Float64Array(length).fill(BLIND_SHARE / length);
  spread(probabilities, LEVERAGE_SHARE, leverageScores(core));
  if (misfits) spread(probabilities, MISFIT_SHARE, misfits);
  const edges = new Float64Array(length + 1);
  for (let i = 0; i < length; i++) edges[i + 1] = edges[i] + probabilities[i];
  for (let i = 1; i <= length; i++) edges[i] /= edges[length];
  return edges;
}
