import { range } from "../../base/numbers";
import { empty, item, valuesOf, type Box, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel } from "../../runtime/runtime";
import { boxAt, boxCount, type Grid } from "./grid";

/** A few numbers from each task. */
export type Rows = readonly ArrayLike<number>[];

export const column = (rows: Rows, index: number): number[] => rows.map((row) => row[index]);

/** A copy of a dense matrix, which outlasts its scope. */
export function rowsOf(table: Tensor): Rows {
  const [[count, width], values] = [table.shape, valuesOf(table).slice()];
  return range(count).map((row) => values.subarray(row * width, (row + 1) * width));
}

/** Defines a job that gives `width` numbers for each box of a grid. Returns what runs it, for a row from each box. */
export function defineBoxJob<Args>(
  name: string,
  width: number,
  visit: (args: Args, box: Box) => number[],
): (grid: Grid, args: Args) => Promise<Rows> {
  const job = defineJob(name, (args: Args & { grid: Grid; table: Tensor }, task) => {
    valuesOf(item(args.table, task)).set(visit(args, boxAt(args.grid, task)));
  });
  return async (grid, args) => {
    using _ = scope();
    const table = empty([boxCount(grid), width]);
    await parallel(job, table.shape[0], { ...args, grid, table });
    return rowsOf(table);
  };
}
