// Where rendered entries go: into a typed array, or a file.

import { ITEM_BYTES, type Dtype, type Order } from "../base/dtype";
import { UsageError } from "../base/errors";
import { product } from "../base/numbers";
import { formatBytes, formatShape } from "../base/text";
import { checkFileSpace, writeOutput } from "../io/files/output";
import type { Produce, Write } from "../io/files/staging";
import { checkSuffix } from "../io/files/suffixes";
import { MAX_VARIABLE_BYTES } from "../io/formats/matlab/write";
import { availableMemory } from "../host/node/machine";
import { isMatPath, tensorFile } from "./tensor-output";
import { ARRAY_TYPES, bytesIn } from "./typed-arrays";
import type { OutputOptions, Tensor, Written } from "./types";

/** The longest typed array on Node 20. */
const MAX_ARRAY_LENGTH = 2 ** 32;

/** Refuses a tensor that its destination cannot hold. `remedy` says how to ask for less. */
export function checkRoom({ shape, dtype }: Written, out: string | undefined, remedy: string): void {
  const bytes = product(shape) * ITEM_BYTES[dtype];
  const what = `${formatShape(shape)} of ${dtype} takes ${formatBytes(bytes)}`;
  if (!Number.isSafeInteger(bytes)) throw new UsageError(`${what}, more than a file can hold. ${remedy}.`);
  if (out === undefined) {
    if (product(shape) <= MAX_ARRAY_LENGTH && bytes <= availableMemory()) return;
    throw new UsageError(`${what}, more than memory can hold. ${remedy}, or write a file with the option "out".`);
  }
  checkSuffix(out, "a tensor");
  if (isMatPath(out) && dtype === "float16")
    throw new UsageError("MATLAB's files have no float16. Use --dtype float32, or write a .npy.");
  if (isMatPath(out) && bytes > MAX_VARIABLE_BYTES) {
    throw new UsageError(
      `${what}, and a variable of a .mat file must be under 2G. ${remedy}, choose a smaller --dtype, or write a .npy.`,
    );
  }
  checkFileSpace(out, bytes, remedy);
}

function describeUnfit(count: number, { shape, dtype }: Written): string {
  const fate = dtype.startsWith("float") ? "overflowed to infinity" : "had to be clipped";
  const remedy = dtype === "float64" ? "Scale the ring down" : "Choose a wider --dtype to keep the values";
  return `${count} of ${product(shape)} entries ${fate}, being outside the range of ${dtype}. ${remedy}.`;
}

/** Gives the entries, and may return how many of them the dtype could not hold. */
export type ProduceEntries = (write: Write) => Promise<number | void>;

/** `order` is that in which `source` gives the entries: C, or that of `orderFor`. */
export async function deliver(
  shape: number[],
  dtype: Dtype,
  { out, signal, onWarning }: OutputOptions,
  source: ProduceEntries,
  order: Order = "C",
): Promise<Written | (Tensor & Written)> {
  const produce: Produce = async (write) => {
    const unfit = await source(write);
    if (unfit) onWarning?.(describeUnfit(unfit, { shape, dtype }));
  };
  if (out !== undefined) {
    await writeOutput(out, tensorFile({ shape, dtype }, out, produce, order), signal);
    return { shape, dtype };
  }
  const data = new ARRAY_TYPES[dtype](product(shape));
  let done = 0;
  await produce((bytes) => {
    bytesIn(data, done, bytes.length).set(bytes);
    done += bytes.length;
    return Promise.resolve();
  });
  return { data, shape, dtype };
}
