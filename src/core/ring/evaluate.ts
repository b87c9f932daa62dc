// A ring's values, a box at a time. The ring is cut into two arcs; a box is the product of their subchains.

import { cheapest, clamp, product, range } from "../../base/numbers";
import { matrixGrid, type Grid } from "../contraction/grid";
import { arrange, join, restrict, type Label, type Labelled } from "../linalg/labelled";
import type { Box } from "../linalg/tensor";
import { tuning } from "../../runtime/tuning";
import { subchain, type Chain } from "./chain";

export interface Tiling extends Grid {
  /** The modes in memory order: ascending or descending. */
  labels: readonly Label[];
  /** The first axis of the arc that runs fastest. */
  cut: number;
}

/** What writing and reading an entry costs, in multiply-adds. */
const ENTRY_COST = 16;

/** The most indices of one arc in a box. */
export const arcLimit = (): number => Math.max(tuning.slabEntries / 512, 2);

/**
 * Boxes that are wide in both arcs where the shape allows, so that merging cores costs little beside the product, and
 * a cut at a narrow bond, since an entry costs the product of the two ranks that the arcs share.
 */
export function planTiling(
  { shape, labels }: { shape: readonly number[]; labels: readonly Label[] },
  ranks: readonly number[],
  entries: number,
): Tiling {
  const sides = (cut: number): number[] => {
    const fast = Math.min(product(shape.slice(cut)), arcLimit());
    return [Math.min(product(shape.slice(0, cut)), clamp(entries / fast, arcLimit() / 32, arcLimit())), fast];
  };
  const cost = (cut: number): number => {
    const rank = ranks[Math.max(labels[cut - 1] as number, labels[cut] as number)];
    return (ranks[0] * rank + ENTRY_COST) * (1 + Math.max(...ranks) * (1 / sides(cut)[0] + 1 / sides(cut)[1]));
  };
  const cut = cheapest(range(shape.length).slice(1), cost);
  const [slow, fast] = sides(cut);
  return { ...matrixGrid(shape, range(cut), slow, fast), labels, cut };
}

/** The cores of the slow and of the fast arc, each in ring order, restricted to a box. */
export function arcsOf(cores: readonly Chain[], { labels, cut }: Tiling, box: Box): Chain[][] {
  return [labels.slice(0, cut), labels.slice(cut)].map((modes) =>
    cores.filter((core) => modes.includes(core.labels[1])).map((core) => restrict(core, box, labels)),
  );
}

/** The dense values of a box, from its two arcs' subchains. */
export function closeRing([slow, fast]: readonly Chain[], { labels, cut }: Tiling): Labelled {
  const bonds = [fast.labels[0], fast.labels.at(-1)!];
  return join(arrange(slow, [...labels.slice(0, cut), ...bonds]), arrange(fast, [...bonds, ...labels.slice(cut)]));
}

export const evaluate = (cores: readonly Chain[], tiling: Tiling, box: Box): Labelled =>
  closeRing(arcsOf(cores, tiling, box).map(subchain), tiling);
