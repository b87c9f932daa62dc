// The algebra of the spectral start. In a ring of three cores whose outer modes are exactly R·R′ long, slice m of the
// middle mode is T[m] = A·(I ⊗ M[m])·Bᵀ, where A and B are the outer cores as square matrices.
//
// BLOSTR (arXiv:2512.01016) finds A from the eigenspaces of a ratio of two slices. Here the tensor is first whitened along
// each mode in turn (operator scaling), which makes A and B orthogonal. The singular values of any sum of slices then come
// R at a time, so an SVD does in place of an eigenproblem, and M need not be square.

import { asStored } from "../contraction/stored";
import { dominantSubspace } from "../contraction/subspace";
import { clone, copyInto } from "../linalg/copy";
import { label } from "../linalg/labelled";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { cholesky, substituteForward } from "../linalg/solve";
import { gramOfRows } from "../linalg/symmetric";
import { byFirst, empty, identity, narrow, permute, reshape, transpose, type Tensor } from "../linalg/tensor";
import { addScaled, dot, normalize, scaleBy, squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { shifted } from "../objective/penalty";

/** Whitening ends when Gram matrices are this near the identity, or a round leaves this share of the distance. */
const [WHITE, STALLED, MOST_ROUNDS] = [1e-12, 0.99, 200];
/** Whitening the middle mode speeds up the others, but at some sizes all three cannot be white at once. */
const MIDDLE_ROUNDS = 2;
/** Over-relaxation is safe within this distance of the identity, and up to this factor. */
const [NEAR, MOST_RELAXATION] = [0.7, 1.25];
/** Keeps the Gram matrix of a mode with fewer directions than expected positive definite. */
const SHIFT = 1e-12;
/** Steps towards a sum of slices whose leading singular values stand well apart from the rest. */
const GAP_STEPS = 8;
/** A Gram matrix is squared until what lies beyond its leading vectors adds this little to its effective rank. */
const [TAIL, MOST_SQUARINGS, POWER_STEPS] = [0.1, 30, 12];
/** Round trips between the two outer modes, each of which averages out noise. Few slices need more to reach all directions. */
const TRIPS = 2;

/**
 * Whitens one axis of a tensor, in place, and near white goes `relaxation` times as far. `undo` gains the inverse on its
 * right. Returns how far from white it was.
 */
function whitenAxis(t: Tensor, axis: number, undo: Tensor, relaxation = 1): number {
  using _ = scope();
  const length = t.shape[axis];
  const slices = permute(t, [axis, ...[0, 1, 2].toSpliced(axis, 1)]);
  const rows = byFirst(clone(slices, Math.sqrt(length / squaredNorm(t))));
  const [gram, unit] = [gramOfRows(rows), identity(length)];
  const upper = cholesky(shifted(gram, SHIFT))!;
  addScaled(gram, -1, unit);
  if (squaredNorm(gram) < NEAR ** 2) {
    scaleBy(upper, relaxation);
    addScaled(upper, 1 - relaxation, unit);
  }
  substituteForward(transpose(upper), rows);
  copyInto(slices, reshape(rows, slices.shape));
  copyInto(undo, multiply(undo, transpose(upper)));
  normalize(undo);
  return Math.sqrt(squaredNorm(gram) / length);
}

/** Whitens the outer modes to within `tolerance`, in place. Returns the matrices that undo it, but for scale. */
function whiten(t: Tensor, tolerance: number): Tensor[] {
  const undo = t.shape.map(identity);
  // With m generic slices a round leaves 4(m − 1)/m² of the distance, and with this over-relaxation 1/(m − 1).
  const relaxation = Math.min(t.shape[0] / (t.shape[0] - 1), MOST_RELAXATION);
  for (let round = 0, before = Infinity; round < MOST_ROUNDS; round++) {
    if (round < MIDDLE_ROUNDS) whitenAxis(t, 0, undo[0]);
    const distance = Math.max(...[1, 2].map((axis) => whitenAxis(t, axis, undo[axis], relaxation)));
    if (distance <= Math.max(tolerance, WHITE) || (round > MIDDLE_ROUNDS && distance > STALLED * before)) break;
    before = distance;
  }
  return undo.slice(1);
}

/** Turns the columns of `space` into the leading eigenvectors' span, far sooner than a whole SVD. It spoils `gram`. */
function iterateOn(gram: Tensor, space: Tensor): void {
  const [unit, rank] = [identity(gram.shape[0]), space.shape[1]];
  for (let step = 0; step < MOST_SQUARINGS && dot(gram, unit) ** 2 > (rank + TAIL) * squaredNorm(gram); step++) {
    using _ = scope();
    copyInto(gram, gramOfRows(gram));
    normalize(gram);
  }
  for (let step = 0; step < POWER_STEPS; step++) copyInto(space, qr(multiply(gram, space)).q);
}

/** B·(I ⊗ v) for some vector v: the `rank` leading right singular vectors of a sum of white slices, from random `weights`. */
function leadingSpace(t: Tensor, rank: number, weights: Tensor): Tensor {
  const space = clone(narrow(identity(t.shape[2]), 1, 0, rank));
  using _ = scope();
  const sum = multiply(weights, t);
  for (let step = 0; step < GAP_STEPS; step++) {
    using _ = scope();
    copyInto(space, qr(multiply(transpose(sum), multiply(sum, space))).q);
    const leading = multiply(multiply(sum, space), transpose(space));
    copyInto(sum, multiply(multiply(t, leading, 2), t));
    normalize(sum);
  }
  iterateOn(gramOfRows(transpose(sum)), space);
  return space;
}

/**
 * From matrices B·(I ⊗ v), as [v, row, column], the slices give matrices A·(I ⊗ M·v). Returns up to `most` that span them,
 * each with its weight among them, so that a direction which they lack is not carried further.
 */
async function carried(t: Tensor, blocks: Tensor, most: number): Promise<Tensor> {
  const spanning = empty([Math.min(most, t.shape[0] * blocks.shape[0]), t.shape[1], blocks.shape[2]]);
  using _ = scope();
  const images = label(multiply(t, permute(blocks, [1, 0, 2])), ["slice", "row", "block", "column"]);
  const vectors = await dominantSubspace({ x: asStored(images), rows: ["row", "column"] }, spanning.shape[0], 2);
  const basis = reshape(vectors, spanning.shape);
  const coordinates = multiply(basis, permute(images, [1, 3, 0, 2]), 2);
  const { r: weights } = qr(transpose(byFirst(coordinates)));
  copyInto(spanning, multiply(weights, basis));
  normalize(spanning);
  return spanning;
}

/**
 * The cores A, which is R × R·R′ × R′, and B, which is R″ × R·R″ × R, of a dense tensor [middle, A's mode, B's mode] that
 * is not zero. `noise` is the share of it that no ring fits. `weights` are random, one for each slice.
 */
export async function outerCores(tensor: Tensor, rank: number, noise: number, weights: Tensor): Promise<Tensor[]> {
  const t = clone(tensor);
  const [undoFirst, undoLast] = whiten(t, noise);
  const [right, left] = t.shape.slice(1).map((length) => length / rank);
  let last = reshape(leadingSpace(t, rank, weights), [1, t.shape[2], rank]);
  let first!: Tensor;
  const trips = TRIPS + Math.floor((2 * Math.max(left, right)) / t.shape[0]);
  for (let trip = 0; trip < trips; trip++) {
    first = await carried(t, last, right);
    last = await carried(permute(t, [0, 2, 1]), first, left);
  }
  return [
    permute(multiply(undoFirst, permute(first, [1, 2, 0])), [1, 0, 2]),
    permute(multiply(undoLast, permute(last, [1, 0, 2])), [1, 0, 2]),
  ];
}
