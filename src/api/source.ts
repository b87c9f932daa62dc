// A caller's tensor, in a file or in memory, and its way into the runtime.

import { ITEM_BYTES, type Dtype, type Order } from "../base/dtype";
import { UsageError } from "../base/errors";
import { product, range } from "../base/numbers";
import { formatShape } from "../base/text";
import { copyStored, loadIfRoom } from "../core/contraction/rearrange";
import { allocateStored, writeBytes, type Stored } from "../core/contraction/stored";
import { MAX_TRANSFER_BYTES } from "../io/files/io";
import { openTensor, type OpenOptions, type TensorFile } from "../io/formats/tensor-file";
import { scope } from "../runtime/heap";
import { isWhole, oneOf } from "./checks";
import { bytesIn, dtypesOf } from "./typed-arrays";
import type { Tensor, TensorInput } from "./types";
import type { ResolvedView } from "./view";

export interface TensorSource extends Disposable {
  /** For messages. */
  name: string;
  dtype: Dtype;
  shape: readonly number[];
  order: Order;
  key?: string;
  /** Unless the tensor is in memory. */
  file?: Pick<TensorFile, "path" | "isInPlace">;
  /** The memory that `store` takes outside the heap while it unpacks a file, which a footprint must count. */
  workingBytes: number;
  /** The entries where they are. Those in memory are copied, for the current scope, since workers cannot reach them. */
  store(keepFree: number): Promise<Stored>;
}

export const inOrder = <T>(items: readonly T[], order: Order): readonly T[] =>
  order === "C" ? items : items.toReversed();

/** The stored axes of a tensor whose labels are its modes. */
export const axesOf = (shape: readonly number[], order: Order): Pick<Stored, "shape" | "labels"> => ({
  shape: inOrder(shape, order),
  labels: inOrder(range(shape.length), order),
});

function memorySource(tensor: Tensor, name: string): TensorSource {
  const dtypes = dtypesOf(tensor?.data);
  if (dtypes.length === 0 || !Array.isArray(tensor.shape) || !tensor.shape.every((size) => isWhole(size, 0))) {
    throw new UsageError(`${name} must be a path, or { data, shape } with a typed array and a list of sizes.`);
  }
  const { data } = tensor;
  const shape = [...tensor.shape];
  const [dtype, order] = [oneOf("dtype", tensor.dtype, dtypes), oneOf("order", tensor.order, ["C", "F"])];
  if (data.length !== product(shape)) {
    throw new UsageError(
      `${name} has ${data.length} entries, but its shape ${formatShape(shape)} holds ${product(shape)}. Correct the shape.`,
    );
  }
  const store = (keepFree: number): Promise<Stored> => {
    const axes = axesOf(shape, order);
    const copy = allocateStored(dtype, axes.shape, axes.labels, keepFree);
    const total = data.length * ITEM_BYTES[dtype];
    for (let done = 0; done < total; done += MAX_TRANSFER_BYTES) {
      writeBytes(copy, done, bytesIn(data, done, Math.min(MAX_TRANSFER_BYTES, total - done)));
    }
    return Promise.resolve(copy);
  };
  return { name, dtype, shape, order, workingBytes: 0, store, [Symbol.dispose]: () => {} };
}

/** Disposing of it closes `file`. */
export function fileSource(file: TensorFile, signal?: AbortSignal): TensorSource {
  const { name, dtype, shape, order, key, bigEndian, workingBytes } = file;
  const store = async (): Promise<Stored> => {
    const place = { ...(await file.data(signal)), bigEndian, name };
    return { dtype, ...axesOf(shape, order), scale: 1, place };
  };
  return { name, dtype, shape, order, key, file, workingBytes, store, [Symbol.dispose]: () => file.close() };
}

/** Reads headers only. `name` is for a tensor in memory. */
export async function openSource(input: TensorInput, name: string, options: OpenOptions): Promise<TensorSource> {
  if (typeof input !== "string") return memorySource(input, name);
  return fileSource(await openTensor(input, options), options.signal);
}

/** Whether a view's entries are all of the source's, and lie there in `order`. */
export function liesAsViewed(source: TensorSource, { spans }: ResolvedView, order: Order): boolean {
  const isWholeSource = spans.every(({ step, count }, mode) => step === 1 && count === source.shape[mode]);
  const hasOneOrder = source.shape.filter((size) => size > 1).length < 2;
  return isWholeSource && (order === source.order || hasOneOrder);
}

/** The stored axes of a view before its reshape, with a mode of length 1 for each that the crop drops. */
export const croppedAxes = ({ spans }: ResolvedView, order: Order): Pick<Stored, "shape" | "labels"> =>
  axesOf(
    spans.map(({ count }) => count),
    order,
  );

/**
 * A view of a source, stored densely in `order`: in the heap if that leaves `keepFree` bytes, else in a file. A reshape
 * in the order of storage moves nothing, so only a crop or a change of order makes a copy. With `staysInFile`, nothing else does.
 */
export async function storeView(
  source: TensorSource,
  view: ResolvedView,
  order: Order,
  keepFree: number,
  staysInFile = false,
): Promise<Stored> {
  const axes = axesOf(view.shape, order);
  if (liesAsViewed(source, view, order))
    return loadIfRoom({ ...(await source.store(keepFree)), ...axes }, staysInFile ? Infinity : keepFree);
  const cropped = croppedAxes(view, order);
  const copy = allocateStored(source.dtype, cropped.shape, cropped.labels, keepFree);
  using _ = scope();
  await copyStored(copy, await source.store(0), inOrder(view.spans, source.order));
  return { ...copy, ...axes };
}
