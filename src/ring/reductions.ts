// The two ways in which the methods contract the data with all cores but one.

import { contract, type Precision } from "../contraction/contract";
import { plannerFor } from "../contraction/schedule";
import type { Stored } from "../contraction/stored";
import type { Reduction } from "../contraction/tree";
import { dimensionsOf, orthogonalize, subchain, type Chain } from "./chain";

/** The matricized tensor times subchain product. A partial result has the free modes and the two open bonds. */
export function mttsp(x: Stored, cores: readonly Chain[], precision: Precision): Reduction<Stored> {
  return {
    planner: plannerFor(dimensionsOf(cores), "mttsp"),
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

/**
 * Multi-TTM with the cores' Q factors. Two triangular cores, merged, are just another core with its own Q and R, so
 * they are factored pair by pair, and the paper's V never has more than two cores' rows.
 */
export function multiTtm(x: Stored, cores: readonly Chain[], precision: Precision): Reduction<Projection> {
  const project = async (y: Stored, chain: Chain): Promise<[Stored, Chain]> => {
    const { q, r } = orthogonalize(chain);
    return [await contract(q, y, precision), r];
  };
  const projectMerged = async (y: Stored, chains: Chain[]): Promise<Projection> => {
    const [projected, triangle] = await project(y, subchain(chains));
    return { y: projected, triangles: [triangle] };
  };
  return {
    planner: plannerFor(dimensionsOf(cores), "multi-ttm"),
    begin: (arc) =>
      projectMerged(
        x,
        arc.map((mode) => cores[mode]),
      ),
    async absorb({ y: before, triangles: [arc] }, mode) {
      const [y, triangle] = await project(before, cores[mode]);
      const triangles = arc.labels[2] === triangle.labels[0] ? [arc, triangle] : [triangle, arc];
      const isLeaf = y.shape.length === 3;
      return isLeaf ? { y, triangles } : projectMerged(y, triangles);
    },
  };
}
