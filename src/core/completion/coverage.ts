// What the pattern of the known entries leaves open, whatever their values.

import { range, sum } from "../../base/numbers";
import { modeSizes } from "../contraction/statistics";
import { filled, fromValues, valuesOf } from "../linalg/tensor";
import { asCore } from "../ring/chain";
import type { EntryList } from "../ring/entry-list";
import { listedMttsp } from "../ring/listed-residual";
import { scope } from "../../runtime/heap";
import type { KnownEntries } from "../objective/objective";

/** 1 for each index of `mode` that has a listed entry, else 0. With `among`, only entries at those indices count. */
async function occupied(
  entries: EntryList,
  mode: number,
  among?: { mode: number; flags: number[] },
): Promise<number[]> {
  using _ = scope();
  const order = entries.x.shape.length;
  const ring = modeSizes(entries.x).map((size, n) =>
    asCore(n === among?.mode ? fromValues([1, size, 1], among.flags) : filled([1, size, 1], 1), n, order),
  );
  return Array.from(valuesOf((await listedMttsp(entries, ring, mode, true)).product), (count) => Number(count !== 0));
}

/** For each mode, the indices whose slices have no known entry. The ring is given its least-norm value there: zero. */
export async function emptySlices(entries: EntryList): Promise<number[][]> {
  const empties: number[][] = [];
  for (const mode of range(entries.x.shape.length))
    empties.push((await occupied(entries, mode)).flatMap((flag, index) => (flag ? [] : [index])));
  return empties;
}

/** Links are followed for so many rounds, and a longer path is taken to lead everywhere. */
const MOST_ROUNDS = 32;

/** Whether known entries lead from one index of a mode to all that are not `empty`, by way of a second mode's indices. */
async function isLinked(entries: EntryList, first: number, second: number, empty: readonly number[]): Promise<boolean> {
  const size = modeSizes(entries.x)[first];
  const origin = range(size).find((index) => empty[index] !== index);
  let reached = range(size).map((index) => Number(index === origin));
  for (let round = 0; round < MOST_ROUNDS && sum(reached) < size - empty.length; round++) {
    const across = await occupied(entries, second, { mode: first, flags: reached });
    const next = await occupied(entries, first, { mode: second, flags: across });
    if (sum(next) === sum(reached)) return false;
    reached = next;
  }
  return true;
}

/**
 * Two modes whose indices fall into groups that share no known entry, if there are such. One group's slices can then be
 * scaled up in one core and down in the other, which changes only the holes. Only modes up to two apart are tried.
 */
export async function unlinkedModes({ entries, empties }: KnownEntries): Promise<[number, number] | undefined> {
  for (const second of range(empties.length)) {
    const near = range(second).filter((first) => Math.min(second - first, first + empties.length - second) <= 2);
    for (const first of near) if (!(await isLinked(entries, first, second, empties[first]))) return [first, second];
  }
  return undefined;
}
