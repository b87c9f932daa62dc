// The residual X − TR(cores) at the known entries.

import { maximum, sum } from "../../base/numbers";
import { ranksOf } from "../../base/ring";
import { column, defineBoxJob, type Rows } from "../contraction/box-job";
import { slabEntriesFor } from "../contraction/grid";
import { facing, fromEachPart } from "../contraction/part";
import { writeBox, type Stored } from "../contraction/stored";
import { heldData, readEntries, type Data } from "../contraction/statistics";
import { encodeInto } from "../linalg/copy";
import { addScaled, measureDifference, scaleBy } from "../linalg/vector";
import type { Chain } from "./chain";
import { evaluate, planTiling, type Tiling } from "./evaluate";

/** The size of a residual. */
export interface Misfit {
  squares: number;
  /** The largest magnitude of an entry. */
  largest: number;
}

/** Of all tasks, from a row for each: its sum of squares, and its largest magnitude. */
const totalMisfit = (rows: Rows): Misfit => ({ squares: sum(column(rows, 0)), largest: maximum(column(rows, 1)) });

/** The same, of the tasks of all processes that hold a part of x. */
export async function misfitOverParts(x: Stored, rows: Rows): Promise<Misfit> {
  const { squares, largest } = totalMisfit(rows);
  return totalMisfit(await fromEachPart(x, [squares, largest]));
}

interface Residual {
  data: Data;
  cores: readonly Chain[];
  tiling: Tiling;
  copy?: Stored;
}

const measureBoxes = defineBoxJob("measureBox", 2, ({ data, cores, tiling, copy }: Residual, box) => {
  const [entries, values] = [readEntries(data, box), evaluate(cores, tiling, box)];
  const misfit = measureDifference(entries, values);
  if (!copy) return misfit;
  addScaled(entries, -1, values);
  scaleBy(entries, 1 / copy.scale);
  const rounded = { ...values, dtype: copy.dtype };
  encodeInto(rounded, entries);
  writeBox(copy, box, rounded);
  return misfit;
});

/** Boxes as large as lets a task hold three float64 copies of one. */
export const measuringTiling = (x: Data["x"], cores: readonly Pick<Chain, "shape">[]): Tiling =>
  planTiling(x, ranksOf(cores), slabEntriesFor(x.shape) / 3);

/** X − TR(cores), entry by entry. It is also written to `copy`, if there is one, with that tensor's dtype and scale. */
export async function measureResidual(data: Data, cores: readonly Chain[], copy?: Stored): Promise<Misfit> {
  const own = { data: heldData(data), cores: cores.map((core) => facing(data.x, core)) };
  const tiling = measuringTiling(own.data.x, cores);
  return misfitOverParts(data.x, await measureBoxes(tiling, { ...own, tiling, copy }));
}
