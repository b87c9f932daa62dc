// TT-SVD (Oseledets 2011): truncated SVDs choose the ranks of a tensor train, which is a ring with one bond of 1.

import { MAX_RANK_PRODUCT } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import { modesFrom, type Core } from "../../base/ring";
import { contract } from "../contraction/contract";
import { gather } from "../contraction/stored";
import {
  blockFootprint,
  longVectors,
  singularVectors,
  subspaceFootprint,
  type Unfolding,
} from "../contraction/subspace";
import { modeSizes } from "../contraction/statistics";
import { clone } from "../linalg/copy";
import { arrange, label, sizesAlong } from "../linalg/labelled";
import { narrow, sizeOf, splitAxis, valuesOf, type Tensor } from "../linalg/tensor";
import { bond } from "../ring/chain";
import { scope } from "../../runtime/heap";
import { replan } from "../../runtime/runtime";
import type { Objective } from "../objective/objective";

export interface TrainRequest {
  /** The squared error that the train may have. */
  allowed: number;
  /** The mode that the train starts at. */
  first: number;
  /** A train with more parameters than `most`, at these mode lengths, is of no use. */
  most: number;
  lengths: readonly number[];
}

/** The singular vectors that are sought at first, and the share of them that has converged well enough to cut at. */
const [FIRST_COUNT, SETTLED_SHARE] = [16, 0.75];
/** How far a sum of squared singular values may fall short of the squared norm by rounding. */
const SUM_NOISE = 1e-13;

/** The fewest singular vectors, as rows, that leave at most `allowed` of a wide unfolding, if `most` or fewer do. */
async function truncate(
  unfolding: Unfolding,
  squaredNorm: number,
  allowed: number,
  most: number,
): Promise<{ vectors: Tensor; kept: number; left: number } | undefined> {
  const length = product(sizesAlong(unfolding.x, unfolding.rows));
  for (let wanted = FIRST_COUNT; ; wanted *= 2) {
    const count = Math.min(wanted, length, Math.ceil(most / SETTLED_SHARE));
    await replan(subspaceFootprint(count, length));
    const { vectors, squares } = await singularVectors(unfolding, count, squaredNorm);
    // The first bound is tight for large errors, and the second holds where the first is rounding.
    let left = Math.min(
      Math.abs(squaredNorm - sum(squares)) + SUM_NOISE * squaredNorm,
      squares.at(-1)! * (length - count),
    );
    let rank = count;
    while (rank > 1 && left + squares[rank - 1] <= allowed) left += squares[--rank];
    const isFinal = count === length || count * SETTLED_SHARE >= most;
    if (!isFinal && rank > SETTLED_SHARE * count) continue;
    if (left > allowed || rank > most) return undefined;
    return { vectors: narrow(vectors, 0, 0, rank), kept: sum(squares.slice(0, rank)), left };
  }
}

/**
 * The train, unless it would pass a limit. Each SVD may drop an equal share of what those before it have left of the
 * allowed error, so no rank is higher than with the usual fixed shares. It plans the memory for itself.
 */
export async function ttSvd(
  objective: Objective,
  { allowed, first, most, lengths }: TrainRequest,
): Promise<Core[] | undefined> {
  using _ = scope();
  const order = lengths.length;
  const modes = modesFrom(first, order, order);
  const shape = modeSizes(objective.x);
  const cores: Core[] = [];
  let { x: rest, squaredNorm } = objective;
  let [rank, highest] = [1, 1];
  for (const [step, n] of modes.slice(0, -1).entries()) {
    const [before, after] = [bond(n, order), bond(n + 1, order)];
    const rows = rest.labels.filter((name) => name === n || name === before);
    const columns = rest.labels.filter((name) => !rows.includes(name));
    const height = product(sizesAlong(rest, rows));
    const short = height ** 2 > sizeOf(rest) ? columns : rows;
    const affordable = Math.min(most / (rank * lengths[n] + lengths[modes[step + 1]]), MAX_RANK_PRODUCT / highest);
    const cut =
      affordable >= 1 &&
      (await truncate({ x: rest, rows: short }, squaredNorm, allowed / (order - 1 - step), affordable));
    if (!cut) return undefined;

    const count = cut.vectors.shape[0];
    await replan(blockFootprint(count, height));
    const vectors = short === rows ? cut.vectors : await longVectors({ x: rest, rows }, cut.vectors);
    const core = label(splitAxis(vectors, 1, sizesAlong(rest, rows)), [after, ...rows]);
    cores[n] = coreOf(arrange(core, step > 0 ? [before, n, after] : [n, after]), [rank, shape[n], count]);
    rest = await contract(core, rest);
    most -= rank * lengths[n] * count;
    allowed -= cut.left;
    [squaredNorm, rank, highest] = [cut.kept, count, Math.max(highest, count)];
  }
  const last = modes.at(-1)!;
  await replan(blockFootprint(rank, shape[last]));
  cores[last] = coreOf(gather(rest, [bond(last, order), last]), [rank, shape[last], 1]);
  return cores;
}

/** The first and the last core of a train lack the axis of their outer bond. */
function coreOf(entries: Tensor, shape: Core["shape"]): Core {
  using _ = scope();
  return { shape, data: valuesOf(clone(entries)).slice() };
}
