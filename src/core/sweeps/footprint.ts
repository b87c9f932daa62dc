// Upper estimates of what sweeps hold in memory, from the dimensions alone. Each solver adds up those of its parts.

import { rankProduct } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import { coreSizes, type Dimensions } from "../../base/ring";
import type { Footprint } from "../../runtime/budget";
import { tuning } from "../../runtime/tuning";
import { plannerFor } from "../contraction/schedule";
import type { Algebra, Workload } from "../contraction/stage";
import { totalsEntries } from "../contraction/totals";
import { ringFootprint } from "../ring/footprint";
import { blockRows } from "../ring/triangularize";

export interface FitFootprint extends Footprint {
  /** The bytes of intermediate tensors, which go to temporary files if memory has no room for them. */
  intermediates?: number;
}

/** From counts of float64 entries. A task gets a megabyte more. */
export const ofEntries = (serial: number, task = 0): Footprint => ({ serial: 8 * serial, task: 8 * task + (1 << 20) });

/** Of things that are held together. A thread runs one task at a time. */
export const together = (...parts: FitFootprint[]): Required<FitFootprint> => ({
  serial: sum(parts.map(({ serial }) => serial)),
  task: Math.max(...parts.map(({ task }) => task)),
  intermediates: Math.max(...parts.map(({ intermediates = 0 }) => intermediates)),
});

export const slabOf = ({ shape, ranks }: Dimensions): number =>
  Math.min(tuning.slabEntries, product(shape) * rankProduct(ranks));

/** For each core, the unknowns of one of its slices. */
export const unknownCounts = ({ ranks }: Dimensions): number[] =>
  ranks.map((rank, n) => rank * ranks[(n + 1) % ranks.length]);

/** Of any sweeps: the ring, its snapshots, its Gram tensors, one update's matrices, a slab, and measuring the error. */
export function sweepFootprint(dimensions: Dimensions): Footprint {
  const [cores, pairs, slab] = [
    coreSizes(dimensions.shape, dimensions.ranks),
    rankProduct(dimensions.ranks),
    slabOf(dimensions),
  ];
  const grams = sum(unknownCounts(dimensions).map((count) => count ** 2));
  const serial = 10 * sum(cores) + grams + 5 * pairs ** 2 + 10 * Math.max(...cores) + slab;
  return together(ofEntries(serial, 1.25 * slab + Math.max(slab, 256 * pairs)), ringFootprint(dimensions));
}

/** The factors along a branch of the dimension tree, in whichever algebra they are largest. The first is the usual one. */
export function treeFootprint(dimensions: Workload, ...algebras: Algebra[]): FitFootprint {
  const needs = algebras.map((algebra) => plannerFor(dimensions, algebra).needs());
  return { ...ofEntries(6 * Math.max(...needs.map(({ factor }) => factor))), intermediates: 8 * needs[0].peak };
}

/** The QR of an explicit subchain, in blocks of rows. */
export function triangleFootprint(dimensions: Dimensions): Footprint {
  const [entries, pairs] = [product(dimensions.shape), rankProduct(dimensions.ranks)];
  const rows = unknownCounts(dimensions).map((count, n) =>
    Math.min(1.25 * blockRows(count) + count, entries / dimensions.shape[n]),
  );
  return ofEntries(
    Math.min(totalsEntries(), entries + pairs ** 2),
    1.25 * slabOf(dimensions) + 3.5 * Math.max(...rows) * pairs,
  );
}
