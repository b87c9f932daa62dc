// A tensor with holes, made whole: the holes take a ring's values. Fitting that, and filling again, never raises the
// error at the known entries (expectation maximisation).

import { sum } from "../../base/numbers";
import { kernels } from "../../runtime/kernels";
import { column, defineBoxJob, type Rows } from "../contraction/box-job";
import { facing, fromEachPart } from "../contraction/part";
import { heldData, readEntries, type Data } from "../contraction/statistics";
import { allocateStored, writeBox, type Stored } from "../contraction/stored";
import { sizeOf } from "../linalg/tensor";
import { measureDifference, squaredNorm } from "../linalg/vector";
import type { Chain } from "../ring/chain";
import { evaluate, type Tiling } from "../ring/evaluate";
import { measuringTiling } from "../ring/residual";
import type { Objective } from "./objective";

interface Filling {
  data: Data;
  filled: Stored;
  cores: readonly Chain[];
  tiling: Tiling;
}

/** Gives each box's squared error at the known entries, and the squared norm of all its entries. */
const fillBoxes = defineBoxJob("fillBox", 2, ({ data, filled, cores, tiling }: Filling, box) => {
  const [entries, values] = [readEntries(data, box), evaluate(cores, tiling, box)];
  const [squared] = measureDifference(entries, values);
  kernels.copyKnown(sizeOf(box), entries.address, values.address);
  writeBox(filled, box, values);
  return [squared, squaredNorm(values)];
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
    const [cores, tiling] = [ring.map((core) => facing(x, core)), measuringTiling(own.x, ring)];
    const tasks = await fillBoxes(tiling, { data: own, filled, cores, tiling });
    const totals = (rows: Rows): number[] => [0, 1].map((index) => sum(column(rows, index)));
    const [squared, squaredNorm] = totals(await fromEachPart(x, totals(tasks)));
    return {
      objective: { x: { ...filled, shape: x.shape, part: x.part }, squaredNorm, precision: "float64" },
      squared,
    };
  };
}
