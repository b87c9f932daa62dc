// One pass that learns what a fit must know of its data: size, range, and whether any entry is not a number.

import { clamp, maximum, minimum, range, sum } from "../../base/numbers";
import { clone, copyInto } from "../linalg/copy";
import { arrange, label, sizesAlong, type Labelled } from "../linalg/labelled";
import { empty, sizeOf, valuesOf, type Box } from "../linalg/tensor";
import { blankEqual, exponentOf, MAX_EXPONENT, SHORT_INTEGERS, summarize } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";
import { tuning } from "../../runtime/tuning";
import { column, defineBoxJob, type Rows } from "./box-job";
import { offsetOf, positionAt, runGrid } from "./grid";
import { fromEachPart, held, heldBox } from "./part";
import { readBox, type Stored } from "./stored";

/** A tensor whose labels are its modes, and which of its entries count. */
export interface Data {
  readonly x: Stored;
  /** Entries are missing where x is NaN, or where a bool mask of x's shape and order is true. */
  readonly missing?: "nan" | Stored;
  /** With `missing`: entries that equal one of these, before scaling, are missing too. */
  readonly fills?: readonly number[];
}

/** What this process holds of the data. A mask is divided as its tensor is. */
export const heldData = ({ x, missing, fills }: Data): Data => ({
  x: held(x),
  missing: typeof missing === "object" ? held(missing) : missing,
  fills,
});

export interface Statistics {
  known: number;
  least: number;
  greatest: number;
  /** The data should be scaled by 2^−exponent. It is 0 for all but huge and tiny data. */
  exponent: number;
  /** These two are over the known entries, after that scaling. */
  squaredNorm: number;
  mean: number;
  /** Known entries that are NaN or infinite, with the first in C order. */
  faults?: { count: number; position: number[] };
}

/** The known entries' range over their root mean square. It is small if they share a large offset. */
export const contrastOf = ({ known, least, greatest, exponent, squaredNorm }: Statistics): number =>
  squaredNorm && (greatest * 2 ** -exponent - least * 2 ** -exponent) / Math.sqrt(squaredNorm / known);

/** Up to 2 to this power, either way, products stay in range unscaled, even in float32. */
const SAFE_EXPONENT = 32;

/** A dense float64 copy of a box, scaled, with NaN at the missing entries. */
export function readEntries({ x, missing, fills = [] }: Data, box: Box): Labelled {
  const entries = label(empty(box.shape), x.labels);
  using _ = scope();
  copyInto(entries, readBox(x, box), x.scale);
  if (typeof missing === "object") {
    const flags = empty(box.shape, "bool");
    copyInto(flags, readBox(missing, box));
    kernels.markMissing(sizeOf(box), flags.address, entries.address);
  }
  for (const fill of fills) blankEqual(entries, fill * x.scale);
  return entries;
}

function scalingExponent(least: number, greatest: number): number {
  const exponent = exponentOf(Math.max(-least, greatest));
  return Math.abs(exponent) > SAFE_EXPONENT ? clamp(exponent, -MAX_EXPONENT, MAX_EXPONENT) : 0;
}

const enum Column {
  Known,
  Least,
  Greatest,
  Squares,
  Sum,
  Faults,
  FirstFault,
  Count,
}

/** Whether the entries can be summarised as they lie. */
const needsNoCopy = ({ x, missing }: Data): boolean =>
  !missing && x.scale === 1 && (x.dtype === "float64" || SHORT_INTEGERS.includes(x.dtype));

const summarizeBoxes = defineBoxJob("summarizeBox", Column.Count, ({ data: whole }: { data: Data }, box) => {
  const data = heldData(whole);
  const entries = needsNoCopy(data) ? readBox(data.x, box) : readEntries(data, box);
  const { count, least, greatest, ...unscaled } = summarize(entries);
  const exponent = scalingExponent(least, greatest);
  const scaled = exponent === 0 ? unscaled : summarize(clone(entries, 2 ** -exponent));
  const summary = [count, least, greatest, scaled.squares, scaled.sum];
  const isFaulty = least === -Infinity || greatest === Infinity || (count < sizeOf(box) && !data.missing);
  if (!isFaulty) return [...summary, 0, 0];
  const [byMode, found] = [clone(arrange(entries, range(box.shape.length))), empty([2])];
  kernels.findFaults(sizeOf(box), byMode.address, !data.missing, found.address);
  const [faults, first] = valuesOf(found);
  const start = heldBox(whole.x).start.map((index, axis) => index + box.start[axis]);
  const position = positionAt(byMode.shape, first).map((index, mode) => index + start[data.x.labels.indexOf(mode)]);
  return [...summary, faults, offsetOf(modeSizes(whole.x), position)];
});

/** The shape, by mode. */
export const modeSizes = (x: Stored): number[] => sizesAlong(x, range(x.shape.length));

/** One row for all the entries of several. The sums of each row are scaled to suit its own range. */
function merge(rows: Rows): number[] {
  const [least, greatest] = [minimum(column(rows, Column.Least)), maximum(column(rows, Column.Greatest))];
  const exponent = scalingExponent(least, greatest);
  const shifts = rows.map((row) => scalingExponent(row[Column.Least], row[Column.Greatest]) - exponent);
  const total = (which: Column, base = 1): number =>
    sum(column(rows, which).map((value, row) => value && value * base ** shifts[row]));
  const faulty = rows.filter((row) => row[Column.Faults] > 0);
  const faults = [total(Column.Faults), minimum(column(faulty, Column.FirstFault))];
  return [total(Column.Known), least, greatest, total(Column.Squares, 4), total(Column.Sum, 2), ...faults];
}

export async function statisticsOf(data: Data): Promise<Statistics> {
  const own = held(data.x);
  // Boxes that stay in L2, unless there would be so many that the table is large.
  const share = needsNoCopy(data) && own.dtype !== "float64" ? 1 / 2 : 1 / 16;
  const grid = runGrid(own.shape, clamp(sizeOf(own) / 2 ** 14, share * tuning.slabEntries, tuning.slabEntries / 2));
  const ownRow = merge(await summarizeBoxes(grid, { data }));
  const [known, least, greatest, squaredNorm, total, count, first] = merge(await fromEachPart(data.x, ownRow));
  const faults = count > 0 ? { count, position: positionAt(modeSizes(data.x), first) } : undefined;
  const exponent = scalingExponent(least, greatest);
  return { known, least, greatest, exponent, squaredNorm, mean: total / known, faults };
}
