// Decides which passes a fit makes. X contracted with an arc of cores serves every update until one of those cores
// changes, also into the next sweep (Ma and Solomonik, arXiv:2010.12056). A longer arc serves fewer updates but leaves
// less behind, so each stage takes the arc with the least cost per update.

import { remembered } from "../../base/calls";
import { cheapest, product, range } from "../../base/numbers";
import { modesFrom, type Dimensions } from "../../base/ring";
import { estimatePass, estimateStage, type Algebra, type Estimate, type Stage, type Workload } from "./stage";

/** Factors stay in memory, so arcs are not merged beyond this many entries. */
const LARGEST_MERGE = 1 << 21;

/** Stages with the cheapest passes that are costed in full. Many modes of size 1 would otherwise tie by the thousand. */
const SHORTLIST = 6;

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

interface Priced {
  stage: Stage;
  cost: number;
}

/** The stages for one tensor and one set of ranks, worked out as they are asked for. */
export class Planner {
  private readonly servings = new Map<string, Priced>();
  private readonly nexts = new Map<string, Priced>();

  constructor(
    private readonly dimensions: Workload,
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
        const full = cost < best.cost ? estimateStage(dimensions, algebra, stage).cost : Infinity;
        if (full < best.cost) best = { stage, cost: full };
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
    return remembered(this.nexts, `${first} ${left}`, () => {
      const options = range(Math.min(left, order - 1)).map((index) => price(index + 1));
      return cheapest(options, ({ cost }) => cost);
    });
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

const planners = new Map<string, Planner>();

/** Routes that restart their sweeps ask for the same planner again and again. */
export function plannerFor(dimensions: Workload, algebra: Algebra): Planner {
  if (planners.size > 64) planners.clear();
  return remembered(planners, JSON.stringify([dimensions, algebra]), () => new Planner(dimensions, algebra));
}
