// A tensor with holes, made whole: the holes take a ring's values. Fitting that, and filling again, never raises the
// error at the known entries (expectation maximisation).

import { range, sum } from "../../base/numbers";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel } from "../../runtime/runtime";
import { boxAt, boxCount } from "../contraction/grid";
import { facing, fromEachPart } from "../contraction/part";
import { heldData, readEntries, type Data } from "../contraction/statistics";
import { allocateStored, writeBox, type Stored } from "../contraction/stored";
import { empty, item, sizeOf, valuesOf, type Tensor } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import type { Chain } from "../ring/chain";
import { evaluate, type Tiling } from "../ring/evaluate";
import { measuringTiling } from "../ring/residual";
import type { Objective } from "./objective";

interface Filling {
  data: Data;
  filled: Stored;
  cores: readonly Chain[];
  tiling: Tiling;
  /** For each task: the squared error at the known entries, and the squared norm of all. */
  squares: Tensor;
}

const fillBox = defineJob("fillBox", ({ data, filled, cores, tiling, squares }: Filling, task) => {
  const box = boxAt(tiling, task);
  const [entries, values, found] = [readEntries(data, box), evaluate(cores, tiling, box), item(squares, task)];
  kernels.measureDifference(sizeOf(box), entries.address, values.address, found.address);
  kernels.copyKnown(sizeOf(box), entries.address, values.address);
  valuesOf(found)[1] = squaredNorm(values);
  writeBox(filled, box, values);
});

export interface Filled {
  objective: Objective;
  /** The ring's squared error at the known entries. */
  squared: number;
}

/** Returns what fills the holes of one copy of the data, again and again. The copy lasts as long as the current scope. */
export function filler({ x, missing, fills }: Data): (cores: readonly Chain[]) => Promise<Filled> {
  const own = heldData({ x, missing, fills });
  const filled = allocateStored("float64", own.x.shape, x.labels);
  return async (ring) => {
    using _ = scope();
    const [cores, tiling] = [ring.map((core) => facing(x, core)), measuringTiling(own.x, ring)];
    const squares = empty([boxCount(tiling), 2]);
    await parallel(fillBox, boxCount(tiling), { data: own, filled, cores, tiling, squares });
    const totals = (rows: ArrayLike<number>[]): number[] => [0, 1].map((column) => sum(rows.map((row) => row[column])));
    const tasks = range(boxCount(tiling)).map((task) => valuesOf(item(squares, task)));
    const [squared, squaredNorm] = totals(await fromEachPart(x, totals(tasks)));
    return {
      objective: { x: { ...filled, shape: x.shape, part: x.part }, squaredNorm, precision: "float64" },
      squared,
    };
  };
}
