// Upper estimates of what a fit holds in memory, from its dimensions alone. Sizes are in float64 entries until the end.

import { rankProduct } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import { coreSizes } from "../../base/ring";
import { plannerFor } from "../contraction/schedule";
import { sketchEntries } from "../contraction/sketch";
import type { Algebra, Workload } from "../contraction/stage";
import { blockFootprint, blockSize, subspaceFootprint } from "../contraction/subspace";
import { totalsEntries } from "../contraction/totals";
import { tileBytes } from "../ring/entry-list";
import { ringFootprint } from "../ring/footprint";
import { triangularEntries } from "../ring/triangular-chain";
import { blockRows } from "../ring/triangularize";
import type { Footprint } from "../../runtime/budget";
import { tuning } from "../../runtime/tuning";
import type { FitSettings } from "./fit";
import { MOST_FIBRES } from "../solvers/sampled-update";
import { MOST_DIRECTIONS } from "../reducers/projection";
import { directionsFor } from "../reducers/fast-projections";
import { mostSamples } from "../solvers/sampled";
import { spectralFootprint } from "../starts/spectral";
import { isTall } from "../starts/tr-svd";

export interface FitFootprint extends Footprint {
  /** The bytes of intermediate tensors, which go to temporary files if memory has no room for them. */
  intermediates: number;
}

const ALGEBRAS: Record<Needs["method"], Algebra[]> = {
  sampled: [],
  als: [],
  ne: ["mttsp"],
  qr: ["multi-ttm"],
  qrne: ["multi-ttm"],
  auto: ["mttsp", "multi-ttm"],
};

interface Needs extends Pick<FitSettings, "fast" | "maxError" | "maxParameters" | "samples"> {
  method: FitSettings["method"] | "sampled";
  init: "gaussian" | "svd" | "spectral" | "ring";
  isIncomplete: boolean;
  /** Whether compression is already done. */
  hasStarted: boolean;
}

const subspaceEntries = (count: number, length: number): number => subspaceFootprint(count, length).serial / 8;

export function fitFootprint(
  dimensions: Workload,
  { method, init, fast, maxError, maxParameters, samples, isIncomplete, hasStarted }: Needs,
): FitFootprint {
  const { shape, ranks } = dimensions;
  const entries = product(shape);
  const cores = coreSizes(shape, ranks);
  const unknowns = cores.map((size, n) => size / shape[n]);
  const bondPairs = rankProduct(ranks);
  const plans = (isIncomplete ? [] : ALGEBRAS[method]).map((algebra) => plannerFor(dimensions, algebra).needs());
  const slab = Math.min(tuning.slabEntries, entries * bondPairs);

  // The ring, its snapshots, its Gram tensors, one update's matrices, and the factors along a branch of the tree.
  let serial =
    10 * sum(cores) + sum(unknowns.map((count) => count ** 2)) + 5 * bondPairs ** 2 + 10 * Math.max(...cores);
  serial += 6 * Math.max(0, ...plans.map(({ factor }) => factor)) + slab;
  // A slab, and the part of the result that it gives.
  let task = 1.25 * slab + Math.max(slab, 256 * bondPairs);
  if (method === "als" || method === "qr" || method === "auto") {
    const rows = unknowns.map((count, n) => Math.min(1.25 * blockRows(count) + count, entries / shape[n]));
    task = Math.max(task, 1.25 * slab + 3.5 * Math.max(...rows) * bondPairs);
    serial += Math.min(totalsEntries(), entries + bondPairs ** 2);
  }
  if (method === "sampled") {
    const drawn = Math.min(samples ?? mostSamples(dimensions), entries / Math.min(...shape));
    serial += 5 * drawn + Math.max(totalsEntries(), 2 * (Math.max(...cores) + bondPairs ** 2)) + 4 * sum(shape);
    task = Math.max(task, 1.5 * tuning.slabEntries + 3 * MOST_FIBRES * Math.max(...ranks) ** 2);
  }
  if (isIncomplete) {
    serial += Math.min(totalsEntries(), 16 * Math.max(...cores)) + 8 * sum(cores);
    serial += triangularEntries(bondPairs, shape.length);
    task = Math.max(task, tileBytes(dimensions) / 8);
  }
  if (init === "svd") {
    const lengths = shape.slice(0, -1).map((size, n) => (n === 0 ? size : ranks[n] * size));
    const counts = lengths.map((_, n) => (n === 0 ? unknowns[0] : ranks[n + 1]));
    const needs = lengths.map((length, n) => {
      const width = product(shape.slice(n + 1)) * (n === 0 ? 1 : ranks[0]);
      if (!isTall(length, width)) return subspaceEntries(counts[n], length) / (n === 0 ? 1 : 2);
      return subspaceEntries(counts[n], width) + 6 * counts[n] * length;
    });
    serial += sum(needs);
    task = Math.max(task, 1.25 * Math.max(slab, ...lengths) + 2560 * blockSize(bondPairs, Infinity));
  }
  if (init === "spectral") {
    const start = spectralFootprint(dimensions);
    serial += start.serial / 8;
    task = Math.max(task, start.task / 8);
  }
  if ((fast || (maxError ?? maxParameters) !== undefined) && !hasStarted) {
    const counts = shape.map((size, n) =>
      Math.floor(Math.min(size, fast ? directionsFor(unknowns[n]) : MOST_DIRECTIONS, sketchEntries() / size / 2)),
    );
    const bases = counts.map((count, n) => blockFootprint(count, shape[n]).serial / 8);
    serial +=
      1.5 * Math.min(sketchEntries(), entries) + Math.max(...bases) + sum(counts.map((count, n) => count * shape[n]));
    task = Math.max(task, 3 * slab);
  }
  const measuring = ringFootprint(dimensions);
  return {
    serial: 8 * serial + measuring.serial,
    task: Math.max(8 * task + (1 << 20), measuring.task),
    intermediates: 8 * (plans[0]?.peak ?? 0),
  };
}
