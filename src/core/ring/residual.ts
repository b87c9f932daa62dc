// The residual X − TR(cores) at the known entries.

import { sum } from "../../base/numbers";
import { ranksOf } from "../../base/ring";
import { boxAt, boxCount, slabEntriesFor } from "../contraction/grid";
import { facing, fromEachPart } from "../contraction/part";
import { writeBox, type Stored } from "../contraction/stored";
import { heldData, readEntries, type Data } from "../contraction/statistics";
import { clone, encodeInto } from "../linalg/copy";
import { empty, fromValues, item, narrow, sizeOf, valuesOf, type Tensor } from "../linalg/tensor";
import { addScaled, scaleBy } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel } from "../../runtime/runtime";
import type { Chain } from "./chain";
import { evaluate, planTiling, type Tiling } from "./evaluate";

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

/** The same, of the tasks of all processes that hold a part of x. */
export async function misfitOverParts(x: Stored, misfits: Tensor): Promise<Misfit> {
  const own = totalMisfit(misfits);
  if (!x.part) return own;
  const parts = await fromEachPart(x, [own.squares, own.largest]);
  return totalMisfit(fromValues([parts.length, 2], parts.flat()));
}

interface Residual {
  data: Data;
  cores: readonly Chain[];
  tiling: Tiling;
  misfits: Tensor;
  copy?: Stored;
}

const measureBox = defineJob("measureBox", ({ data, cores, tiling, misfits, copy }: Residual, task) => {
  const box = boxAt(tiling, task);
  const [entries, values] = [readEntries(data, box), evaluate(cores, tiling, box)];
  kernels.measureDifference(sizeOf(box), entries.address, values.address, item(misfits, task).address);
  if (!copy) return;
  addScaled(entries, -1, values);
  scaleBy(entries, 1 / copy.scale);
  const rounded = { ...values, dtype: copy.dtype };
  encodeInto(rounded, entries);
  writeBox(copy, box, rounded);
});

/** Boxes as large as lets a task hold three float64 copies of one. */
export const measuringTiling = (x: Data["x"], cores: readonly Pick<Chain, "shape">[]): Tiling =>
  planTiling(x, ranksOf(cores), slabEntriesFor(x.shape) / 3);

/** X − TR(cores), entry by entry. It is also written to `copy`, if there is one, with that tensor's dtype and scale. */
export async function measureResidual(data: Data, cores: readonly Chain[], copy?: Stored): Promise<Misfit> {
  using _ = scope();
  const own = { data: heldData(data), cores: cores.map((core) => facing(data.x, core)) };
  const tiling = measuringTiling(own.data.x, cores);
  const misfits = empty([boxCount(tiling), 2]);
  await parallel(measureBox, boxCount(tiling), { ...own, tiling, misfits, copy });
  return await misfitOverParts(data.x, misfits);
}
