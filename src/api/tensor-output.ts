// The files that a tensor is written to: .mat if the path says so, and otherwise .npy.

import type { Order } from "../base/dtype";
import { product } from "../base/numbers";
import { boxAt, boxCount, runGrid } from "../core/contraction/grid";
import { copyStored } from "../core/contraction/rearrange";
import { allocateStored, readBox, writeBytes, type Stored } from "../core/contraction/stored";
import type { Produce } from "../io/files/staging";
import { fileHeader, numericFrame } from "../io/formats/matlab/write";
import { encodeHeader } from "../io/formats/npy";
import { bytesOf } from "../core/linalg/tensor";
import { scope } from "../runtime/heap";
import { axesOf } from "./source";
import type { Written } from "./types";

export const RUN_ENTRIES = 2 ** 17;

export const isMatPath = (out: string | undefined): boolean => /\.mat$/i.test(out ?? "");

/** The order of the entries that go to `out`, or to memory. */
export const orderFor = (out: string | undefined): Order => (isMatPath(out) ? "F" : "C");

/** x's entries, little-endian, in the order in which they are stored. */
export const entriesOf =
  (x: Stored): Produce =>
  async (write) => {
    const flat = { ...x, ...axesOf([product(x.shape)], "C") };
    const runs = runGrid(flat.shape, RUN_ENTRIES);
    for (let run = 0; run < boxCount(runs); run++) {
      using _ = scope();
      await write(bytesOf(readBox(flat, boxAt(runs, run))));
    }
  };

/** A copy of x for the current scope, where x is a tensor of `shape` in the other order. */
export async function reordered(x: Stored, shape: readonly number[], order: Order): Promise<Stored> {
  const axes = axesOf(shape, order);
  const copy = allocateStored(x.dtype, axes.shape, axes.labels);
  await copyStored(copy, x);
  return copy;
}

const fromCToFortran =
  ({ shape, dtype }: Written, produce: Produce): Produce =>
  async (write) => {
    using _ = scope();
    const axes = axesOf(shape, "C");
    const x = allocateStored(dtype, axes.shape, axes.labels);
    let done = 0;
    await produce((bytes) => {
      writeBytes(x, done, bytes);
      done += bytes.length;
      return Promise.resolve();
    });
    if (done > 0) await entriesOf(await reordered(x, shape, "F"))(write);
  };

/** The bytes of the file `out`. `produce` gives the entries in `order`, which is C or that of `orderFor`. */
export const tensorFile =
  (tensor: Written, out: string, produce: Produce, order: Order): Produce =>
  async (write) => {
    if (!isMatPath(out)) {
      await write(encodeHeader({ ...tensor, order }));
      return produce(write);
    }
    const [before, after] = numericFrame("X", tensor.dtype, tensor.shape);
    await write(Buffer.concat([fileHeader(), before]));
    await (order === "F" ? produce : fromCToFortran(tensor, produce))(write);
    await write(after);
  };
