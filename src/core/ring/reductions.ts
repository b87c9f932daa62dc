// The two ways in which the methods contract the data with all cores but one.

import { contract, type Precision } from "../contraction/contract";
import { plannerFor } from "../contraction/schedule";
import type { Stored } from "../contraction/stored";
import type { Reduction } from "../contraction/tree";
import { copyInto } from "../linalg/copy";
import { label } from "../linalg/labelled";
import { empty, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { dimensionsOf, orthogonalize, subchain, type Chain, type Orthogonalized } from "./chain";

/** The matricized tensor times subchain product. A partial result has the free modes and the two open bonds. */
export function mttsp(x: Stored, cores: readonly Chain[], precision: Precision): Reduction<Stored> {
  return {
    planner: plannerFor({ ...dimensionsOf(cores), part: x.part?.largest }, "mttsp"),
    begin: (arc) => contract(subchain(arc.map((mode) => cores[mode])), x, precision),
    absorb: (partial, mode) => contract(cores[mode], partial, precision),
  };
}

/** The data in orthonormal bases: fitting it with the triangular cores is the same problem as before, made small. */
export interface Projection {
  y: Stored;
  /** One or two, in ring order, for all modes projected so far. */
  triangles: Chain[];
}

/** A core's Q and R, factored when they are first asked for and again only after the core has changed. */
class FactoredCore {
  isStale = true;
  private readonly storage: Record<"q" | "r", Tensor>;
  private factors!: Orthogonalized;

  constructor(private readonly core: Chain) {
    const [left, size, right] = core.shape;
    this.storage = { q: empty([left * right, size]), r: empty([left, left * right, right]) };
  }

  current(): Orthogonalized {
    if (!this.isStale) return this.factors;
    using _ = scope();
    const { q, r } = orthogonalize(this.core);
    copyInto(this.storage.q, q);
    copyInto(this.storage.r, r);
    this.isStale = false;
    return (this.factors = { q: label(this.storage.q, q.labels), r: label(this.storage.r, r.labels) });
  }
}

/**
 * Multi-TTM with the cores' Q factors, which last as long as the current scope. Two triangular cores, merged, are just
 * another core with its own Q and R, so they are factored pair by pair, and the paper's V never has more than two cores'
 * rows. A core that is no longer than its bonds' product has nothing to lose, and stands for its own R.
 */
export function multiTtm(x: Stored, cores: readonly Chain[], precision: Precision): Reduction<Projection> {
  const factored = cores.map((core) =>
    core.shape[1] > core.shape[0] * core.shape[2] ? new FactoredCore(core) : undefined,
  );
  const project = async (y: Stored, { q, r }: Orthogonalized): Promise<Projection> => ({
    y: await contract(q, y, precision),
    triangles: [r],
  });
  const projectCore = async (y: Stored, mode: number): Promise<Projection> =>
    factored[mode] ? project(y, factored[mode].current()) : { y, triangles: [cores[mode]] };
  return {
    planner: plannerFor({ ...dimensionsOf(cores), part: x.part?.largest }, "multi-ttm"),
    begin: (arc) =>
      arc.length === 1 ? projectCore(x, arc[0]) : project(x, orthogonalize(subchain(arc.map((mode) => cores[mode])))),
    async absorb({ y: before, triangles: [arc] }, mode) {
      const projected = await projectCore(before, mode);
      const [y, triangle] = [projected.y, projected.triangles[0]];
      const triangles = arc.labels[2] === triangle.labels[0] ? [arc, triangle] : [triangle, arc];
      const isLeaf = y.shape.length === 3;
      return isLeaf ? { y, triangles } : project(y, orthogonalize(subchain(triangles)));
    },
    onUpdate(mode) {
      if (factored[mode]) factored[mode].isStale = true;
    },
  };
}
