// Finds a fill value that was left in the data: one huge number, repeated, beside which the real entries hardly count.

import { range } from "../../base/numbers";
import { blankEqual, summarize } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { boxAt, boxCount, runGrid } from "./grid";
import { fromEachPart } from "./part";
import { heldData, readEntries, statisticsOf, type Data, type Statistics } from "./statistics";

export interface FillValue {
  value: number;
  count: number;
  /** The largest magnitude of any other entry. */
  others: number;
}

/** The smallest of the usual fill values is −99. */
const LEAST_FILL = 99;
/** How many times larger than all else a value must be: if it is repeated, and if it stands alone. */
const [GAP, LONE_GAP] = [10, 1e6];
const GLANCES = 16;

const magnitude = ({ least, greatest }: Pick<Statistics, "least" | "greatest">): number => Math.max(-least, greatest);

/** Whether a few short runs hold an entry near `value` in size. That clears most tensors without a pass. */
function glimpsesRival(data: Data, value: number): boolean {
  const grid = runGrid(data.x.shape, 4096);
  return range(GLANCES).some((glance) => {
    using _ = scope();
    const entries = readEntries(data, boxAt(grid, Math.floor(((glance + 0.5) / GLANCES) * boxCount(grid))));
    blankEqual(entries, value);
    return GAP * magnitude(summarize(entries)) > Math.abs(value);
  });
}

/** `data` is unscaled, and `whole` its survey. */
export async function findFillValue(data: Data, whole: Statistics): Promise<FillValue | undefined> {
  const value = whole.greatest > -whole.least ? whole.greatest : whole.least;
  if (Math.abs(value) < LEAST_FILL) return undefined;
  const glimpses = await fromEachPart(data.x, [Number(glimpsesRival(heldData(data), value))]);
  if (glimpses.some(([hasRival]) => hasRival)) return undefined;
  const rest = await statisticsOf({ ...data, missing: data.missing ?? "nan", fills: [...(data.fills ?? []), value] });
  const [count, others] = [whole.known - rest.known, magnitude(rest)];
  const standsOut = rest.least < rest.greatest && Math.abs(value) >= (count > 1 ? GAP : LONE_GAP) * others;
  const carriesNorm = 2 * count * (value * 2 ** -whole.exponent) ** 2 > whole.squaredNorm;
  return standsOut && carriesNorm ? { value, count, others } : undefined;
}
