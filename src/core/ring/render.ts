// Writes out a ring's values in C order, a block at a time, so that memory does not grow with the tensor.

import type { Dtype } from "../../base/dtype";
import { range, sum } from "../../base/numbers";
import { column, defineBoxJob } from "../contraction/box-job";
import { boxAt, boxCount, runGrid } from "../contraction/grid";
import { clipToFinite, copyInto, countUnfit, encodeInto } from "../linalg/copy";
import { gaussian, type Stream } from "../linalg/random";
import { bytesOf, empty, reshape, sizeOf, slice, type Box, type Tensor } from "../linalg/tensor";
import { addScaled, squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";
import { asCore, subchain } from "./chain";
import { closeRing, planTiling, type Tiling } from "./evaluate";
import { selectedCore, selectedCount, type Group } from "./selection";
import { wideValues } from "./wide-values";

/** `amplitude` times a standard normal stream, added to the entries in C order. */
export interface Noise {
  amplitude: number;
  stream: Stream;
}

export const blockEntries = (): number => 2 * tuning.slabEntries;

interface Filling {
  groups: readonly Group[];
  block: Box;
  tiling: Tiling;
  values: Tensor;
  isWide: boolean;
}

const fillTile = defineJob("fillTile", ({ groups, block, tiling, values, isWide }: Filling, task) => {
  const tile = boxAt(tiling, task);
  const start = tile.start.map((first, n) => block.start[n] + first);
  if (isWide) return copyInto(slice(values, tile), wideValues(groups, { start, shape: tile.shape }));
  const cores = groups.map((group, n) => asCore(selectedCore(group, start[n], tile.shape[n]), n, groups.length));
  copyInto(slice(values, tile), closeRing([cores.slice(0, tiling.cut), cores.slice(tiling.cut)].map(subchain), tiling));
});

interface Finishing {
  values: Tensor;
  encoded: Tensor;
  noise?: Noise;
  staysFinite: boolean;
  /** Entries before this block. */
  done: number;
}

/** Each run gives its count of entries that the dtype cannot hold. */
const finishRuns = defineBoxJob("finishRun", 1, ({ values, encoded, noise, staysFinite, done }: Finishing, run) => {
  const entries = slice(values, run);
  if (noise) addScaled(entries, noise.amplitude, gaussian(run.shape, noise.stream, done + run.start[0]));
  if (staysFinite) clipToFinite(entries, encoded.dtype);
  encodeInto(slice(encoded, run), entries);
  return [countUnfit(entries, encoded.dtype)];
});

/**
 * Passes the selected entries to `write`, whose bytes are reused once it resolves. Returns how many of them
 * overflowed `dtype`, or were clipped to it. `isWide` is for cores of which `needsWideRange` holds. With `staysFinite`,
 * a float type takes its largest value in place of infinity.
 */
export async function render(
  groups: readonly Group[],
  dtype: Dtype,
  write: (bytes: Uint8Array) => Promise<void>,
  { noise, isWide = false, staysFinite = false }: { noise?: Noise; isWide?: boolean; staysFinite?: boolean } = {},
): Promise<number> {
  let total = 0;
  const ranks = groups.map(({ cores }) => cores[0].shape[0]);
  const blocks = runGrid(groups.map(selectedCount), blockEntries());
  for (let index = 0, done = 0; index < boxCount(blocks); index++) {
    using _ = scope();
    const block = boxAt(blocks, index);
    const entries = sizeOf(block);
    const [values, encoded] = [empty(block.shape), empty([entries], dtype)];
    const tiling = planTiling({ shape: block.shape, labels: range(groups.length) }, ranks, tuning.slabEntries / 8);
    await parallel(fillTile, boxCount(tiling), { groups, block, tiling, values, isWide });
    const runs = runGrid([entries], tuning.slabEntries / 16);
    const unfit = await finishRuns(runs, { values: reshape(values, [entries]), encoded, noise, staysFinite, done });
    total += sum(column(unfit, 0));
    await write(bytesOf(encoded));
    done += entries;
  }
  return total;
}

const measureRuns = defineBoxJob("measureRun", 1, ({ stream }: { stream: Stream }, { start, shape }) => [
  squaredNorm(gaussian(shape, stream, start[0])),
]);

/** The norm of the first `count` numbers of a standard normal stream. */
export async function noiseNorm(count: number, stream: Stream): Promise<number> {
  const squares = await measureRuns(runGrid([count], tuning.slabEntries / 4), { stream });
  return Math.sqrt(sum(column(squares, 0)));
}
