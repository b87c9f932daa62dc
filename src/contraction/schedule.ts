// Decides which passes a fit makes. X contracted with an arc of cores serves every update until one of those cores
// changes, also into the next sweep (Ma and Solomonik, arXiv:2010.12056). A longer arc serves fewer updates but leaves
// less behind, so each stage takes the arc with the least cost per update.

import { product, range } from "../core/numbers";

/** The two ways to contract cores into X: as they are, or by their orthonormal factors. */
export type Algebra = "mttsp" | "multi-ttm";

export interface Dimensions {
  shape: readonly number[];
  ranks: readonly number[];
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
/** Factors stay in memory, so arcs are not merged beyond this many entries. */
const LARGEST_MERGE = 1 << 21;

/** `count` modes in ring order. */
export const modesFrom = (first: number, count: number, order: number): number[] =>
  range(count).map((step) => (first + step) % order);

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
  left: number;
  right: number;
}

export function estimateStage({ shape, ranks }: Dimensions, algebra: Algebra, stage: Stage): Estimate {
  const order = shape.length;
  const entries = product(shape);
  const width = ({ free, left, right }: Intermediate): number =>
    Math.min(ranks[left] * ranks[right], algebra === "mttsp" ? Infinity : entries / free);
  const size = (tensor: Intermediate): number => tensor.free * width(tensor);

  const depth = product(stage.arc.map((mode) => shape[mode]));
  const first = { free: entries / depth, left: stage.arc[0], right: (stage.arc.at(-1)! + 1) % order };
  const columns = width(first);
  let factor = depth * ranks[first.left] * ranks[first.right];
  let cost = entries * (2 * columns + READ_COST) + size(first) * WRITE_COST;
  cost += SERIAL_COST * factor * (algebra === "mttsp" ? 2 * ranks[first.right] : 4 * columns);

  /** Adds the cost of a subtree, and returns its peak. */
  const descend = (tensor: Intermediate, { rest, served }: Pick<Stage, "rest" | "served">): number => {
    let alive = 0;
    for (const mode of rest) {
      const after = (mode + 1) % order;
      const next = {
        ...tensor,
        free: tensor.free / shape[mode],
        ...(mode === tensor.right ? { right: after } : { left: mode }),
      };
      const rows =
        algebra === "mttsp"
          ? ranks[mode === tensor.right ? after : mode]
          : Math.min(shape[mode], ranks[mode] * ranks[after]);
      const projected = algebra === "mttsp" ? 0 : next.free * width(tensor) * rows;
      cost +=
        size(tensor) * (2 * rows + READ_COST) + projected * (2 * width(next) + WRITE_COST) + size(next) * WRITE_COST;
      alive += projected + size(next);
      if (projected > 0 && next.free > shape[served[0]])
        factor = Math.max(factor, width(tensor) * rows * ranks[next.left] * ranks[next.right]);
      tensor = next;
    }
    return alive + (served.length > 1 ? Math.max(...branches(served).map((branch) => descend(tensor, branch))) : 0);
  };
  const peak = size(first) + descend(first, stage);
  return { cost, peak, factor };
}

/** Every way to serve `count` updates from mode `first`. */
function stagesServing({ shape, ranks }: Dimensions, first: number, count: number): Stage[] {
  const order = shape.length;
  const others = modesFrom(first + count, order - count, order);
  const served = modesFrom(first, count, order);
  // The arc touches one end of the others, or is a single mode between them.
  const spans = range(others.length).flatMap((index) => [
    [0, index + 1],
    [index, others.length],
    [index, index + 1],
  ]);
  return spans
    .map(([from, to]) => ({
      arc: others.slice(from, to),
      rest: [...others.slice(0, from).reverse(), ...others.slice(to)],
      served,
    }))
    .filter(({ arc }) => {
      const bonds = ranks[arc[0]] * ranks[(arc.at(-1)! + 1) % order];
      return arc.length === 1 || product(arc.map((mode) => shape[mode])) * bonds <= LARGEST_MERGE;
    });
}

/** Fits ask for the same few stages again and again. */
const planned = new Map<string, Stage>();

/** The cheapest stage that serves updates from mode `first`: `fewest` to `most` of them. */
export function planStage(dimensions: Dimensions, algebra: Algebra, first: number, most = Infinity, fewest = 1): Stage {
  most = Math.min(most, dimensions.shape.length - 1);
  const key = JSON.stringify([dimensions, algebra, first, most, fewest]);
  if (planned.size > 1000) planned.clear();
  if (planned.has(key)) return planned.get(key)!;
  let lowest = Infinity;
  for (let count = fewest; count <= most; count++) {
    for (const stage of stagesServing(dimensions, first, count)) {
      const cost = estimateStage(dimensions, algebra, stage).cost / count;
      if (cost < lowest) planned.set(key, stage);
      lowest = Math.min(lowest, cost);
    }
  }
  return planned.get(key)!;
}

/** The largest needs among the stages that a fit can come to. */
export function estimateSweeps(dimensions: Dimensions, algebra: Algebra): Omit<Estimate, "cost"> {
  const stages = range(dimensions.shape.length).map((first) =>
    estimateStage(dimensions, algebra, planStage(dimensions, algebra, first)),
  );
  return { peak: Math.max(...stages.map(({ peak }) => peak)), factor: Math.max(...stages.map(({ factor }) => factor)) };
}
