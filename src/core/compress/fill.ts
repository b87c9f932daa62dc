// A tensor with holes, made whole so that the rank search can run on it. The holes take the values of the ring so far,
// which fits them with no error, and are filled again as it improves (expectation maximisation).

import { range, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { boxAt, boxCount } from "../contraction/grid";
import { allocateStored, writeBox, type Stored } from "../contraction/stored";
import { modeSizes, readEntries, type Data } from "../contraction/statistics";
import type { Objective } from "../objective/objective";
import { RankSearch, type SearchSettings } from "../search/rank-search";
import { asStep, type Step } from "../sweeps/route";
import { oneSweep } from "../sweeps/sweeps";
import { empty, item, sizeOf, valuesOf, type Tensor } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import { toHeap, type Chain } from "../ring/chain";
import { evaluate, type Tiling } from "../ring/evaluate";
import { measuringTiling } from "../ring/residual";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel } from "../../runtime/runtime";

/** Filling and sweeping take turns until a turn lowers the squared error by less than this share, or this many times. */
const [SETTLED, MOST_TURNS] = [0.01, 60];
/** The ranks then grow, until the squared error has fallen to this share. */
const STAGE = 0.7;

interface Filling {
  data: Data;
  filled: Stored;
  cores: readonly Chain[];
  tiling: Tiling;
  /** For each task: the squared error at the known entries, and the squared norm of all. */
  squares: Tensor;
}

const fillBox = defineJob(__filename, "fillBox", ({ data, filled, cores, tiling, squares }: Filling, task) => {
  const box = boxAt(tiling, task);
  const [entries, values, found] = [readEntries(data, box), evaluate(cores, tiling, box), item(squares, task)];
  kernels.measureDifference(sizeOf(box), entries.address, values.address, found.address);
  kernels.copyKnown(sizeOf(box), entries.address, values.address);
  valuesOf(found)[1] = squaredNorm(values);
  writeBox(filled, box, values);
});

async function fill(
  filled: Stored,
  data: Data,
  cores: readonly Core[],
): Promise<{ objective: Objective; squared: number }> {
  using _ = scope();
  const tiling = measuringTiling(data.x, cores);
  const squares = empty([boxCount(tiling), 2]);
  await parallel(fillBox, boxCount(tiling), { data, filled, cores: toHeap(cores), tiling, squares });
  const [squared, total] = [0, 1].map((column) =>
    sum(range(boxCount(tiling)).map((task) => valuesOf(squares)[2 * task + column])),
  );
  return { objective: { x: filled, squaredNorm: total, precision: "float64" }, squared };
}

/**
 * Fills the holes, from a constant `level` on, until the ring has a squared error of `allowed` at the known entries or
 * can grow no more. The filled tensor lasts as long as the current scope.
 */
export async function* fillHoles(
  data: Data,
  level: number,
  allowed: number,
  most: number,
  settings: SearchSettings,
): AsyncGenerator<Step, { objective: Objective; cores: Core[] }> {
  const shape = modeSizes(data.x);
  const filled = allocateStored("float64", data.x.shape, data.x.labels);
  let cores = shape.map((size, n): Core => ({
    shape: [1, size, 1],
    data: new Float64Array(size).fill(n === 0 ? level : 1),
  }));
  let { objective, squared } = await fill(filled, data, cores);
  for (let canGrow = true; ;) {
    for (let turn = 0, before = Infinity; turn < MOST_TURNS && squared < (1 - SETTLED) * before; turn++) {
      before = squared;
      ({ cores } = await oneSweep(objective, cores, settings));
      ({ objective, squared } = await fill(filled, data, cores));
    }
    if (squared <= allowed || !canGrow) return { objective, cores };
    const target = Math.sqrt(Math.max(STAGE * squared, allowed) / objective.squaredNorm);
    const grown = yield* new RankSearch(objective, target, shape, settings, asStep).grow(cores, most);
    [cores, canGrow] = [grown.cores, grown.relativeError <= target];
    ({ objective, squared } = await fill(filled, data, cores));
  }
}
