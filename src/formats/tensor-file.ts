import { closeSync } from "node:fs";
import { listMembers } from "../archives/zip";
import type { Dtype, Order } from "../base/dtype";
import { UsageError } from "../base/errors";
import { openInput, type Input } from "../files/input";
import { writeFully } from "../files/io";
import { checkTemporarySpace, openTemporary, temporaryName } from "../files/temporary";
import { checkSize, readHeader, type Header } from "./npy";
import { chooseArray } from "./npz";
import { isZip, SNIFF_BYTES } from "./sniff";

/** A pipe that claims more than this must show some of it on opening, before anyone plans for such a tensor. */
const LARGE_CLAIM_BYTES = 2 ** 30;
const EVIDENCE_BYTES = 2 ** 20;

/** The entries, as the file stores them, start at `offset` of `fd`, which any thread may read by position. */
export interface TensorData {
  fd: number;
  offset: number;
}

export interface TensorFile {
  /** Printable, for messages. */
  name: string;
  dtype: Dtype;
  bigEndian: boolean;
  shape: number[];
  order: Order;
  /** Which array of a .npz this is. */
  key?: string;
  /**
   * Checks or unpacks the entries as need be; later calls share the first one's outcome.
   * An abort rejects with the signal's reason. The descriptor lasts until `close`.
   */
  data(signal?: AbortSignal): Promise<TensorData>;
  close(): void;
}

export interface OpenOptions {
  key?: string;
  onWarning?: (message: string) => void;
  signal?: AbortSignal;
}

/** An array whose header has been read. `load` is called at most once. */
interface Located {
  name: string;
  key?: string;
  header: Header;
  load: (signal: AbortSignal) => Promise<TensorData>;
}

/** `size` is exact for a file, but a pipe is not read to its end to count what follows the array. */
function checkExtent(header: Header, size: number, name: string, options: OpenOptions, exact = true): void {
  checkSize(header, size, name);
  if (size === header.end) return;
  options.onWarning?.(
    `${name} has ${exact ? size - header.end : "more"} bytes after its array, which are ignored. ` +
      `If np.save was called twice on one file, only the first array is read: save each to its own file.`,
  );
}

async function locateInNpy(input: Input, options: OpenOptions): Promise<Located> {
  const { name } = input;
  const header = await readHeader(input);
  if (options.key !== undefined) {
    throw new UsageError(`--key chooses an array in a .npz, but ${name} is a .npy with one array. Leave --key out.`);
  }
  const data = { fd: input.fd, offset: header.start };
  if (!input.isPipe) {
    checkExtent(header, await input.reach(header.end), name, options);
    return { name, header, load: () => Promise.resolve(data) };
  }

  if (header.end > LARGE_CLAIM_BYTES) {
    const size = await input.reach(EVIDENCE_BYTES, options.signal);
    if (size < EVIDENCE_BYTES) checkSize(header, size, name);
  }
  async function load(signal: AbortSignal): Promise<TensorData> {
    checkTemporarySpace(header.end, name);
    checkExtent(header, await input.reach(header.end + 1, signal), name, options, false);
    return data;
  }
  return { name, header, load };
}

/** Temporary files are added to `temporaries`, for the caller to close. */
async function locateInNpz(input: Input, options: OpenOptions, temporaries: number[]): Promise<Located> {
  const member = await chooseArray(await listMembers(input, options.signal), options.key, input.name);
  const { name, key } = member;
  const header = await readHeader(member);
  checkExtent(header, member.size, name, options);

  async function verify(signal: AbortSignal): Promise<TensorData> {
    await member.scan(() => {}, signal);
    return { fd: input.fd, offset: (await member.locate()) + header.start };
  }
  async function unpack(signal: AbortSignal): Promise<TensorData> {
    checkTemporarySpace(member.size, name);
    const fd = openTemporary();
    temporaries.push(fd);
    await member.scan((chunk) => writeFully(fd, chunk, null, temporaryName()), signal);
    return { fd, offset: header.start };
  }
  return { name, key, header, load: member.isStored ? verify : unpack };
}

/** Opens a .npy or .npz from a file, a pipe or `-`. Only headers are read, except that a piped .npz is read whole. */
export async function openTensor(path: string, options: OpenOptions = {}): Promise<TensorFile> {
  const input = openInput(path, options.signal);
  const temporaries: number[] = [];
  const loading = new AbortController();
  let closed = false;
  let loaded: Promise<TensorData> | undefined;

  function close(): void {
    if (closed) return;
    closed = true;
    loading.abort(new Error(`${input.name} was closed before its data were read.`));
    temporaries.forEach((fd) => closeSync(fd));
    input.close();
  }

  async function loadUnlessAborted(load: Located["load"], signal?: AbortSignal): Promise<TensorData> {
    const abort = (): void => loading.abort(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    try {
      loading.signal.throwIfAborted();
      return await load(loading.signal);
    } finally {
      signal?.removeEventListener("abort", abort);
    }
  }

  try {
    const { name, key, header, load } = isZip(await input.head(SNIFF_BYTES))
      ? await locateInNpz(input, options, temporaries)
      : await locateInNpy(input, options);
    const { dtype, bigEndian, shape, order } = header;
    const data: TensorFile["data"] = (signal) => (loaded ??= loadUnlessAborted(load, signal));
    return { name, dtype, bigEndian, shape, order, key, data, close };
  } catch (error) {
    close();
    throw error;
  }
}
