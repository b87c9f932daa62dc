// Passes over the residual X − TR(cores) at the known entries.

import { sum } from "../base/numbers";
import { boxAt, boxCount } from "../contraction/grid";
import { readEntries, type Data } from "../contraction/survey";
import { newTotals, sumTotals } from "../contraction/totals";
import { clone, copyInto } from "../linalg/copy";
import { arrange, join, label, restrict } from "../linalg/labelled";
import { empty, item, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { addScaled, squaredNorm, subtractFromKnown } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { defineJob } from "../runtime/job";
import { parallel, parallelInRounds } from "../runtime/runtime";
import { asUnknowns, subchain, unknownsFirst, type Chain } from "./chain";
import { arcsOf, closeRing, evaluate, planTiling, type Tiling } from "./evaluate";

interface Residual {
  data: Data;
  cores: readonly Chain[];
  tiling: Tiling;
  /** Each task's sum of squares. */
  squares: Tensor;
}

const measureBox = defineJob(__filename, "measureBox", ({ data, cores, tiling, squares }: Residual, task) => {
  const box = boxAt(tiling, task);
  const residual = evaluate(cores, tiling, box);
  subtractFromKnown(residual, 1, readEntries(data, box));
  valuesOf(squares)[task] = squaredNorm(residual);
});

/** ‖X − TR(cores)‖², entry by entry. */
export async function squaredResidual(data: Data, cores: readonly Chain[]): Promise<number> {
  using _ = scope();
  const tiling = planTiling(data.x);
  const squares = empty([boxCount(tiling)]);
  await parallel(measureBox, boxCount(tiling), { data, cores, tiling, squares });
  return sum([...valuesOf(squares)]);
}

interface Gradient extends Residual {
  mode: number;
  weight: number;
  totals: Tensor;
  first: number;
}

const addGradient = defineJob(
  __filename,
  "addGradient",
  ({ data, cores, tiling, squares, mode, weight, totals, first }: Gradient, task) => {
    const box = boxAt(tiling, first + task);
    const arcs = arcsOf(cores, tiling, box);
    const chains = arcs.map(subchain);
    const residual = closeRing(chains, tiling);
    subtractFromKnown(residual, weight, readEntries(data, box));
    valuesOf(squares)[task] += squaredNorm(residual);

    const own = arcs.findIndex((arc) => arc.some((core) => core.labels[1] === mode));
    const place = arcs[own].findIndex((core) => core.labels[1] === mode);
    const neighbours = [arcs[own].slice(0, place), arcs[own].slice(place + 1)].filter((side) => side.length > 0);
    const gradient = neighbours.reduce(
      (partial, side) => join(subchain(side), partial),
      join(chains[1 - own], residual),
    );

    const total = restrict(label(item(totals, task), unknownsFirst(cores[mode])), box, tiling.labels);
    const updated = clone(total);
    addScaled(updated, 1, clone(arrange(gradient, total.labels)));
    copyInto(total, updated);
  },
);

/** The MTTSP at `mode` of weight·X − TR(cores) over the known entries, unknowns × indices, and its squared norm. */
export async function residualMttsp(
  data: Data,
  cores: readonly Chain[],
  mode: number,
  weight: number,
): Promise<{ product: Tensor; squares: number }> {
  const [left, size, right] = cores[mode].shape;
  const product = empty([left, right, size]);
  using _ = scope();
  const tiling = planTiling(data.x);
  const totals = newTotals(boxCount(tiling), product.shape);
  const squares = zeros([totals.shape[0]]);
  await parallelInRounds(addGradient, boxCount(tiling), totals.shape[0], {
    data,
    cores,
    tiling,
    squares,
    mode,
    weight,
    totals,
  });
  sumTotals(product, totals);
  return { product: asUnknowns(product), squares: sum([...valuesOf(squares)]) };
}
