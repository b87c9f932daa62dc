import { TralsError } from "../../base/errors";
import { onAbort } from "../../runtime/abort";
import { chooseArray } from "./choose";
import { arrayName, isRefused, type Catalogue, type Layout, type Listed, type TensorData } from "./format";
import { catalogueOf, openUnrecognised } from "./formats";
import { OpenFile, type FileOptions } from "./open-file";
import type { RawOptions } from "./options";
import { rawCatalogue, rawLayoutOf } from "./raw";

export interface TensorFile extends Layout {
  path: string;
  /** Printable, for messages. */
  name: string;
  bigEndian: boolean;
  isInPlace: boolean;
  /** Which of the file's arrays this is. */
  key?: string;
  /** The memory that `data` takes while it works, beyond a few small buffers. */
  workingBytes: number;
  /**
   * Checks or unpacks the entries as need be; later calls share the first one's outcome.
   * An abort rejects with the signal's reason. The descriptor lasts until `close`.
   */
  data(signal?: AbortSignal): Promise<TensorData>;
  close(): void;
}

export interface OpenOptions extends FileOptions, RawOptions {
  key?: string;
}

/** Whether the options ask for a tensor, even from a file that is a ring. */
export const namesArray = (options: OpenOptions): boolean =>
  rawLayoutOf(options) !== undefined || options.key !== undefined;

export async function openCatalogue(file: OpenFile, options: RawOptions): Promise<Catalogue> {
  const raw = rawLayoutOf(options);
  return raw ? rawCatalogue(file, raw) : ((await catalogueOf(file)) ?? openUnrecognised(file));
}

/** Closing the result closes `file`. `release` is called as soon as the array has no more use for its catalogue. */
export async function openArray(file: OpenFile, array: Listed, release?: () => unknown): Promise<TensorFile> {
  if (isRefused(array)) throw new TralsError(array.refusal);
  const { key, shape, order } = array;
  const entries = await array.open();
  const { dtype = array.dtype, bigEndian, isInPlace = false, workingBytes = 0 } = entries;
  if (workingBytes === 0) await release?.();

  async function load(signal?: AbortSignal): Promise<TensorData> {
    const stop = new AbortController();
    const abort = (): void => stop.abort(signal?.aborted ? signal.reason : file.closed.reason);
    using _aborted = onAbort(signal, abort);
    using _closed = onAbort(file.closed, abort);
    stop.signal.throwIfAborted();
    return await entries.load(stop.signal).finally(release);
  }
  let loaded: Promise<TensorData> | undefined;
  const data: TensorFile["data"] = (signal) => (loaded ??= load(signal));
  const [name, close] = [arrayName(file, key), () => file.close()];
  return { path: file.path, name, key, dtype, bigEndian, isInPlace, shape, order, workingBytes, data, close };
}

/** The array of `file` that the options choose. */
export async function tensorIn(file: OpenFile, options: OpenOptions): Promise<TensorFile> {
  const catalogue = await openCatalogue(file, options);
  return openArray(file, await chooseArray(catalogue, options.key, file.input.name), () => catalogue.release?.());
}

/** Opens a tensor in any format, from a file, a pipe or `-`. Only headers are read, unless they end a pipe. */
export async function openTensor(path: string, options: OpenOptions = {}): Promise<TensorFile> {
  rawLayoutOf(options);
  const file = await OpenFile.open(path, options);
  try {
    return await tensorIn(file, options);
  } catch (error) {
    file.close();
    throw error;
  }
}
