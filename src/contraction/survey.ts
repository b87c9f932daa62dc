// One pass that learns what a fit must know of its data: size, range, and whether any entry is not a number.

import { clamp, range, sum } from "../base/numbers";
import { clone, copyInto } from "../linalg/copy";
import { arrange, label, sizesAlong, type Labelled } from "../linalg/labelled";
import { denseStrides, empty, item, sizeOf, valuesOf, type Box, type Tensor } from "../linalg/tensor";
import { blankEqual, exponentOf, MAX_EXPONENT, scaleBy, SHORT_INTEGERS, summarize } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { defineJob } from "../runtime/job";
import { kernels } from "../runtime/kernels";
import { parallel } from "../runtime/runtime";
import { tuning } from "../runtime/tuning";
import { boxAt, boxCount, runGrid, type Grid } from "./grid";
import { readBox, type Stored } from "./stored";

/** A tensor whose labels are its modes, and which of its entries count. */
export interface Data {
  readonly x: Stored;
  /** Entries are missing where x is NaN, or where a bool mask of x's shape and order is true. */
  readonly missing?: "nan" | Stored;
  /** With `missing`: entries that equal one of these, before scaling, are missing too. */
  readonly fills?: readonly number[];
}

export interface Survey {
  known: number;
  least: number;
  greatest: number;
  /** The data should be scaled by 2^−exponent. It is 0 for all but huge and tiny data. */
  exponent: number;
  /** Over the known entries, after that scaling. */
  squaredNorm: number;
  /** Known entries that are NaN or infinite, with the first in C order. */
  faults?: { count: number; position: number[] };
}

/** The known entries' range over their root mean square. It is small if they share a large offset. */
export const contrastOf = ({ known, least, greatest, exponent, squaredNorm }: Survey): number =>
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
  Faults,
  FirstFault,
  Count,
}

/** Short integers hold no fault and need no scaling, so they are surveyed as they lie. */
const needsNoCopy = ({ x, missing }: Data): boolean => !missing && x.scale === 1 && SHORT_INTEGERS.includes(x.dtype);

const surveyBox = defineJob(
  __filename,
  "surveyBox",
  ({ data, grid, table }: { data: Data; grid: Grid; table: Tensor }, task) => {
    const box = boxAt(grid, task);
    const entries = needsNoCopy(data) ? readBox(data.x, box) : readEntries(data, box);
    const { count, least, greatest, squares } = summarize(entries);
    const row = valuesOf(item(table, task));
    row.set([count, least, greatest, squares, 0, 0]);
    const exponent = scalingExponent(least, greatest);
    if (exponent !== 0) {
      scaleBy(entries, 2 ** -exponent);
      row[Column.Squares] = summarize(entries).squares;
    }
    if (least === -Infinity || greatest === Infinity || (count < sizeOf(box) && !data.missing)) {
      const modes = range(box.shape.length);
      const [byMode, found] = [clone(arrange(entries, modes)), empty([2])];
      kernels.findFaults(sizeOf(box), byMode.address, !data.missing, found.address);
      const [faults, first] = valuesOf(found);
      const start = modes.map((mode) => box.start[data.x.labels.indexOf(mode)]);
      const position = unravel(first, byMode.shape).map((index, mode) => index + start[mode]);
      row.set(
        [faults, sum(denseStrides(modeSizes(data.x)).map((stride, mode) => stride * position[mode]))],
        Column.Faults,
      );
    }
  },
);

const unravel = (index: number, shape: readonly number[]): number[] =>
  denseStrides(shape).map((stride, axis) => Math.floor(index / stride) % shape[axis]);

/** The shape, by mode. */
export const modeSizes = (x: Stored): number[] => sizesAlong(x, range(x.shape.length));

export async function survey(data: Data): Promise<Survey> {
  using _ = scope();
  // Boxes that stay in L2, unless there would be so many that the table is large.
  const share = needsNoCopy(data) ? 1 / 2 : 1 / 16;
  const grid = runGrid(
    data.x.shape,
    clamp(sizeOf(data.x) / 2 ** 14, share * tuning.slabEntries, tuning.slabEntries / 2),
  );
  const table = empty([boxCount(grid), Column.Count]);
  await parallel(surveyBox, boxCount(grid), { data, grid, table });

  const rows = range(boxCount(grid)).map((task) => valuesOf(item(table, task)));
  const least = rows.reduce((low, row) => Math.min(low, row[Column.Least]), Infinity);
  const greatest = rows.reduce((high, row) => Math.max(high, row[Column.Greatest]), -Infinity);
  const exponent = scalingExponent(least, greatest);
  const rescaled = (row: Float64Array): number =>
    row[Column.Squares] &&
    row[Column.Squares] * 4 ** (scalingExponent(row[Column.Least], row[Column.Greatest]) - exponent);
  const faulty = rows.filter((row) => row[Column.Faults] > 0);
  const first = faulty.reduce((low, row) => Math.min(low, row[Column.FirstFault]), Infinity);
  return {
    known: sum(rows.map((row) => row[Column.Known])),
    least,
    greatest,
    exponent,
    squaredNorm: sum(rows.map(rescaled)),
    faults: faulty.length
      ? { count: sum(faulty.map((row) => row[Column.Faults])), position: unravel(first, modeSizes(data.x)) }
      : undefined,
  };
}
