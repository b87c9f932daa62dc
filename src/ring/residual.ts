// Passes over the residual X − TR(cores) at the known entries.

import { sum } from "../base/numbers";
import { boxAt, boxCount } from "../contraction/grid";
import { readEntries, type Data } from "../contraction/survey";
import { newTotals, sumTotals } from "../contraction/totals";
import { clone, copyInto } from "../linalg/copy";
import { arrange, join, label, restrict } from "../linalg/labelled";
import { empty, item, narrow, sizeOf, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { addScaled, squaredNorm, subtractFromKnown } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { defineJob } from "../runtime/job";
import { kernels } from "../runtime/kernels";
import { parallel, parallelInRounds } from "../runtime/runtime";
import { asUnknowns, subchain, unknownsFirst, type Chain } from "./chain";
import { arcsOf, closeRing, evaluate, planTiling, type Tiling } from "./evaluate";

/** The size of a residual. */
export interface Misfit {
  squares: number;
  /** The largest magnitude of an entry. */
  largest: number;
}

/** Of all tasks, from a table with a row for each: its sum of squares, and its largest magnitude. */
export function totalMisfit(misfits: Tensor): Misfit {
  const [squares, largest] = [0, 1].map((column) => [...valuesOf(clone(narrow(misfits, 1, column, 1)))]);
  return { squares: sum(squares), largest: largest.reduce((a, b) => Math.max(a, b)) };
}

interface Residual {
  data: Data;
  cores: readonly Chain[];
  tiling: Tiling;
  misfits: Tensor;
}

const measureBox = defineJob(__filename, "measureBox", ({ data, cores, tiling, misfits }: Residual, task) => {
  const box = boxAt(tiling, task);
  const [entries, values] = [readEntries(data, box), evaluate(cores, tiling, box)];
  kernels.measureDifference(sizeOf(box), entries.address, values.address, item(misfits, task).address);
});

/** X − TR(cores), entry by entry. */
export async function measureResidual(data: Data, cores: readonly Chain[]): Promise<Misfit> {
  using _ = scope();
  const tiling = planTiling(data.x);
  const misfits = empty([boxCount(tiling), 2]);
  await parallel(measureBox, boxCount(tiling), { data, cores, tiling, misfits });
  return totalMisfit(misfits);
}

interface Gradient extends Omit<Residual, "misfits"> {
  squares: Tensor;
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
