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

/** Stages with the cheapest passes that are costed in full. Many modes of size 1 would otherwise tie by the thousand. */
const SHORTLIST = 6;

/** `count` modes in ring order. */
const modesFrom = (first: number, count: number, order: number): number[] =>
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

/** The length of the axes that stand for the modes which an intermediate tensor has absorbed. */
function widthOf({ shape, ranks }: Dimensions, algebra: Algebra, { free, left, right }: Intermediate): number {
  return Math.min(ranks[left] * ranks[right], algebra === "mttsp" ? Infinity : product(shape) / free);
}

/** A stage's pass alone, with what it leaves. */
function estimatePass(
  dimensions: Dimensions,
  algebra: Algebra,
  arc: readonly number[],
): Omit<Estimate, "peak"> & { result: Intermediate } {
  const { shape, ranks } = dimensions;
  const [entries, depth] = [product(shape), product(arc.map((mode) => shape[mode]))];
  const result = { free: entries / depth, left: arc[0], right: (arc.at(-1)! + 1) % shape.length };
  const columns = widthOf(dimensions, algebra, result);
  const factor = depth * ranks[result.left] * ranks[result.right];
  const making = SERIAL_COST * factor * (algebra === "mttsp" ? 2 * ranks[result.right] : 4 * columns);
  return { cost: making + entries * (2 * columns + READ_COST) + result.free * columns * WRITE_COST, factor, result };
}

function estimateStage(dimensions: Dimensions, algebra: Algebra, stage: Stage): Estimate {
  const { shape, ranks } = dimensions;
  const order = shape.length;
  const width = (tensor: Intermediate): number => widthOf(dimensions, algebra, tensor);
  const size = (tensor: Intermediate): number => tensor.free * width(tensor);
  const pass = estimatePass(dimensions, algebra, stage.arc);
  let { cost, factor } = pass;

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
  const peak = size(pass.result) + descend(pass.result, stage);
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

export interface Priced {
  stage: Stage;
  cost: number;
}

const cheapest = (options: Priced[]): Priced =>
  options.reduce((best, other) => (other.cost < best.cost ? other : best));

/** The stages for one tensor and one set of ranks, worked out as they are asked for. */
export class Planner {
  private readonly servings = new Map<string, Priced>();
  private readonly nexts = new Map<string, Priced>();

  constructor(
    private readonly dimensions: Dimensions,
    private readonly algebra: Algebra,
  ) {}

  /** The cheapest stage that serves exactly `count` updates from mode `first`. */
  serving(first: number, count: number): Priced {
    const { dimensions, algebra } = this;
    return remembered(this.servings, `${first} ${count}`, () => {
      // A stage costs at least its pass, so most need no closer look.
      const floors = stagesServing(dimensions, first, count).map((stage) => ({
        stage,
        cost: estimatePass(dimensions, algebra, stage.arc).cost,
      }));
      let best = { stage: floors[0].stage, cost: Infinity };
      for (const { stage, cost } of floors.sort((a, b) => a.cost - b.cost).slice(0, SHORTLIST)) {
        if (cost < best.cost) best = cheapest([best, { stage, cost: estimateStage(dimensions, algebra, stage).cost }]);
      }
      return best;
    });
  }

  /** The next stage, with `left` updates to go: the best per update, or the best in total once the end is near. */
  next(first: number, left = Infinity): Priced {
    const order = this.dimensions.shape.length;
    first %= order;
    if (left > order) left = Infinity;
    const price = (count: number): Priced => {
      const { stage, cost } = this.serving(first, count);
      if (left === Infinity) return { stage, cost: cost / count };
      return { stage, cost: cost + (count < left ? this.next(first + count, left - count).cost : 0) };
    };
    return remembered(this.nexts, `${first} ${left}`, () =>
      cheapest(range(Math.min(left, order - 1)).map((index) => price(index + 1))),
    );
  }

  /** The largest needs among the stages that a fit can come to. */
  needs(): Omit<Estimate, "cost"> {
    const stages = this.dimensions.shape.map((_, first) =>
      estimateStage(this.dimensions, this.algebra, this.next(first).stage),
    );
    return {
      peak: Math.max(...stages.map(({ peak }) => peak)),
      factor: Math.max(...stages.map(({ factor }) => factor)),
    };
  }
}

function remembered<T>(known: Map<string, T>, key: string, compute: () => T): T {
  if (!known.has(key)) known.set(key, compute());
  return known.get(key)!;
}

const planners = new Map<string, Planner>();

/** Routes that restart their sweeps ask for the same planner again and again. */
export function plannerFor(dimensions: Dimensions, algebra: Algebra): Planner {
  if (planners.size > 64) planners.clear();
  return remembered(planners, JSON.stringify([dimensions, algebra]), () => new Planner(dimensions, algebra));
}
