// A stage is one pass over X and the dimension tree below it, with an estimate of what it takes.

import { product } from "../../base/numbers";
import type { Dimensions } from "../../base/ring";

/** The two ways to contract cores into X: as they are, or by their orthonormal factors. */
export type Algebra = "mttsp" | "multi-ttm";

export interface Workload extends Dimensions {
  /** Where processes divide X: the shape of the largest part. All plan for that, and so alike. */
  part?: readonly number[];
}

export interface Stage {
  /** The modes that the pass contracts, in ring order. */
  arc: number[];
  /** The modes that are contracted next, each a neighbour of those before. */
  rest: number[];
  /** The modes that are then updated, in order. */
  served: number[];
}

export interface Estimate {
  /** In units of one floating-point operation. */
  cost: number;
  /** The most entries of intermediate tensors that are alive at once. */
  peak: number;
  /** The entries of the largest factor. */
  factor: number;
}

// Measured against GEMM's rate. Writing includes a charge for the memory that it takes.
const READ_COST = 18;
const WRITE_COST = 50;
/** Factors are made on one thread. */
const SERIAL_COST = 4;

/** The dimension tree's two branches: what each contracts, nearest the arc first, and what it then serves. */
export function branches(served: readonly number[]): Pick<Stage, "rest" | "served">[] {
  const half = Math.ceil(served.length / 2);
  const [early, late] = [served.slice(0, half), served.slice(half)];
  return [
    { rest: late.toReversed(), served: early },
    { rest: early, served: late },
  ];
}

/** The free modes of an intermediate tensor, as their entries, and the bonds at the ends of what it has absorbed. */
interface Intermediate {
  free: number;
  /** Of those, in one process. */
  held: number;
  left: number;
  right: number;
}

/** The length of the axes that stand for the modes which an intermediate tensor has absorbed. */
function widthOf({ shape, ranks }: Dimensions, algebra: Algebra, { free, left, right }: Intermediate): number {
  return Math.min(ranks[left] * ranks[right], algebra === "mttsp" ? Infinity : product(shape) / free);
}

/** Whether Multi-TTM leaves a mode as it is, since its Q would be square. */
const staysWhole = ({ shape, ranks }: Dimensions, algebra: Algebra, mode: number): boolean =>
  algebra === "multi-ttm" && shape[mode] <= ranks[mode] * ranks[(mode + 1) % shape.length];

/** A stage's pass alone, with what it leaves. */
export function estimatePass(
  dimensions: Workload,
  algebra: Algebra,
  arc: readonly number[],
): Estimate & { result: Intermediate } {
  const { shape, ranks, part = shape } = dimensions;
  const [depth, heldDepth] = [shape, part].map((sizes) => product(arc.map((mode) => sizes[mode])));
  const entries = product(part);
  const ends = { left: arc[0], right: (arc.at(-1)! + 1) % shape.length };
  const result = { free: product(shape) / depth, held: entries / heldDepth, ...ends };
  if (arc.length === 1 && staysWhole(dimensions, algebra, arc[0])) return { cost: 0, peak: 0, factor: 0, result };
  const columns = widthOf(dimensions, algebra, result);
  const factor = depth * ranks[result.left] * ranks[result.right];
  const making = SERIAL_COST * factor * (algebra === "mttsp" ? 2 * ranks[result.right] : 4 * columns);
  const peak = result.held * columns;
  // A pass over a divided mode leaves its result at full size in each of the processes, so all of them are charged for.
  const writing = peak * WRITE_COST * (depth / heldDepth);
  return { cost: making + entries * (2 * columns + READ_COST) + writing, peak, factor, result };
}

/** Contracting one more core into an intermediate tensor. `merged` is the factor of Multi-TTM's pairwise QR. */
function estimateStep(
  dimensions: Workload,
  algebra: Algebra,
  tensor: Intermediate,
  mode: number,
): { cost: number; written: number; merged: number; result: Intermediate } {
  const { shape, ranks, part = shape } = dimensions;
  const after = (mode + 1) % shape.length;
  const isAtRight = mode === tensor.right;
  const result = {
    ...tensor,
    free: tensor.free / shape[mode],
    held: tensor.held / part[mode],
    ...(isAtRight ? { right: after } : { left: mode }),
  };
  const [before, width] = [tensor, result].map((each) => widthOf(dimensions, algebra, each));
  const [read, size] = [tensor.held * before, result.held * width];
  if (algebra === "mttsp") {
    const cost = read * (2 * ranks[isAtRight ? after : mode] + READ_COST) + size * WRITE_COST;
    return { cost, written: size, merged: 0, result };
  }
  const rows = Math.min(shape[mode], ranks[mode] * ranks[after]);
  const projected = result.held * before * rows;
  const isProjected = !staysWhole(dimensions, algebra, mode);
  const projecting = isProjected ? read * (2 * rows + READ_COST) + projected * WRITE_COST : 0;
  return {
    cost: projecting + projected * (2 * width + READ_COST) + size * WRITE_COST,
    written: (isProjected ? projected : 0) + size,
    merged: before * rows * ranks[result.left] * ranks[result.right],
    result,
  };
}

export function estimateStage(dimensions: Workload, algebra: Algebra, stage: Stage): Estimate {
  const pass = estimatePass(dimensions, algebra, stage.arc);
  let { cost, factor } = pass;

  /** Adds the cost of a subtree, and returns its peak. */
  const descend = (tensor: Intermediate, { rest, served }: Pick<Stage, "rest" | "served">): number => {
    let alive = 0;
    for (const mode of rest) {
      const step = estimateStep(dimensions, algebra, tensor, mode);
      tensor = step.result;
      cost += step.cost;
      alive += step.written;
      const isLeaf = tensor.free <= dimensions.shape[served[0]];
      if (!isLeaf) factor = Math.max(factor, step.merged);
    }
    return alive + (served.length > 1 ? Math.max(...branches(served).map((branch) => descend(tensor, branch))) : 0);
  };
  const peak = pass.peak + descend(pass.result, stage);
  return { cost, peak, factor };
}
