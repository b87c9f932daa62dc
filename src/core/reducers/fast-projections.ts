// How `--fast` compresses a tensor: block by block where it is large and smooth, and then on each mode's leading directions.

import { product, range } from "../../base/numbers";
import { learnBlocks, lengthUnder, type Bases } from "../contraction/blocks";
import { loadIfRoom } from "../contraction/rearrange";
import { modeSizes } from "../contraction/statistics";
import { empty, sizeOf } from "../linalg/tensor";
import { tuning } from "../../runtime/tuning";
import type { Objective } from "../objective/objective";
import { basisOfSize, canCompress, Projection } from "./projection";

export interface Projections {
  blocks?: Projection;
  /** Of what `blocks` leaves. */
  leading: Projection;
}

/** What `--fast` did. */
export interface FastReport {
  route: "compressed" | "whole";
  compressedShape?: number[];
  /** Why the whole tensor was used. */
  reason?: string;
}

/** Compression must shrink the tensor at least this many times, and keep at least this share of its squared norm. */
const [LEAST_SHRINKAGE, LEAST_KEPT] = [2, 0.5];
/** Above this error, float32 passes do as well as float64. */
export const FLOAT32_SUFFICES = 3e-3;
/** Blocks of up to this many indices keep a quarter as many directions, in up to two modes. */
const [WIDEST_BLOCK, BLOCKED_MODES] = [32, 2];
/** The share of a mode's variation that its blocks may lose. More shows that neighbours are not alike. */
const BLOCK_LOSS = 0.05;

/** Whether a pass over the tensor takes long enough to be worth avoiding. */
export const isLarge = ({ x }: Objective): boolean => sizeOf(x) > 8 * tuning.slabEntries;

/** A core spans at most R[n]·R[n+1] directions of its mode; a few more leave it a choice. */
const directionsFor = (unknowns: number): number => Math.ceil(1.25 * unknowns + 4);

export const directionCounts = (ranks: readonly number[]): number[] =>
  ranks.map((rank, n) => directionsFor(rank * ranks[(n + 1) % ranks.length]));

/** The shape of the block basis that shortens a mode most while it leaves `least`, if one halves it. */
function blockShape(length: number, least: number): number[] | undefined {
  const widths = range(WIDEST_BLOCK / 2 + 1).map((less) => WIDEST_BLOCK - less);
  const lengthOf = (shape: number[]): number => lengthUnder({ shape }, length);
  return widths
    .map((width) => [Math.ceil(width * Math.max(1 / 4, least / length)), width])
    .filter((shape) => shape[0] < shape[1] && lengthOf(shape) <= length / 2)
    .sort((a, b) => lengthOf(a) - lengthOf(b))[0];
}

async function compressBlocks(objective: Objective, ranks: readonly number[]): Promise<Projection | undefined> {
  // What blocks leave of a divided tensor is too large for every process to hold.
  if (!isLarge(objective) || objective.x.part) return undefined;
  const counts = directionCounts(ranks);
  const smoothest = modeSizes(objective.x)
    .flatMap((length, mode) => {
      const shape = blockShape(length, counts[mode]);
      if (!shape) return [];
      const basis = empty(shape);
      return [{ mode, basis, loss: learnBlocks(basis, objective.x, mode) }];
    })
    .filter(({ loss }) => loss <= BLOCK_LOSS)
    .sort((a, b) => a.loss - b.loss)
    .slice(0, BLOCKED_MODES);
  const bases: Bases = counts.map((_, mode) => smoothest.find((each) => each.mode === mode)?.basis);
  return smoothest.length > 0 ? Projection.ofBlocks(objective, bases) : undefined;
}

/** The projection on each mode's leading directions. It is in float32 unless it loses so little that the fit may be finer. */
export async function compressLeading(
  objective: Objective,
  ranks: readonly number[],
  seed: number,
): Promise<Projection> {
  const kept = keptShape(objective, ranks);
  const compressIn = (precision: Objective["precision"]): Promise<Projection> =>
    Projection.of(objective, kept, precision, (x, mode) => basisOfSize(x, mode, kept[mode], seed));
  const single = await compressIn("float32");
  return single.lost > FLOAT32_SUFFICES ** 2 * objective.squaredNorm ? single : compressIn("float64");
}

function keptShape({ x }: Objective, ranks: readonly number[]): number[] {
  return directionCounts(ranks).map((count, mode) => (canCompress(x, mode, count) ? count : modeSizes(x)[mode]));
}

/** The compression, with `blocks` as its first level if there are any, or why there is none. */
async function compress(
  objective: Objective,
  blocks: Projection | undefined,
  ranks: readonly number[],
  seed: number,
): Promise<Projections | string> {
  if (!blocks && product(keptShape(objective, ranks)) * LEAST_SHRINKAGE > sizeOf(objective.x))
    return "the modes are too short, or too long, to compress at these ranks";
  const leading = await compressLeading(blocks?.small ?? objective, ranks, seed);
  return leading.small.squaredNorm >= LEAST_KEPT * objective.squaredNorm
    ? { blocks, leading }
    : "compression would lose most of the tensor";
}

export interface FastPlan {
  /** The same problem, perhaps now in memory. */
  objective: Objective;
  projections: Projections | string;
}

/** With blocks, one pass may be all that the tensor gets. Without, it is first read into memory, if that leaves `keepFree`. */
export async function planFast(
  given: Objective,
  ranks: readonly number[],
  seed: number,
  keepFree: number,
): Promise<FastPlan> {
  const blocks = await compressBlocks(given, ranks);
  const objective = blocks ? given : { ...given, x: await loadIfRoom(given.x, keepFree) };
  return { objective, projections: await compress(objective, blocks, ranks, seed) };
}

export function describeFast({ projections }: FastPlan): FastReport {
  return typeof projections === "string"
    ? { route: "whole", reason: projections }
    : { route: "compressed", compressedShape: modeSizes(projections.leading.small.x) };
}
