// The two ways to an array's entries: in place, or unpacked once into a temporary file.

import { setImmediate as nextTurn } from "node:timers/promises";
import { CHUNK_BYTES } from "../archives/inflate";
import { ITEM_BYTES } from "../../base/dtype";
import { damaged, truncated } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { product, sum } from "../../base/numbers";
import { formatShape } from "../../base/text";
import { readFully, writeFully } from "../files/io";
import { checkTemporarySpace, temporaryName } from "../files/temporary";
import { denseStrides, type Box } from "../../core/linalg/tensor";
import { fromFloat64, reusedBuffer, type Encoding } from "./encoding";
import type { Entries, TensorData } from "./format";
import type { OpenFile } from "./open-file";

/** A pipe that claims more than this must show some of it on opening, before anyone plans for such a tensor. */
const LARGE_CLAIM_BYTES = 2 ** 30;
const EVIDENCE_BYTES = 2 ** 20;
/** Entries converted and written at a time. */
const WRITE_ENTRIES = 2 ** 16;
/** The longest that unpacking keeps the event loop from hearing a signal. */
const TURN_MILLISECONDS = 20;

/** Decompressors make a new buffer for each chunk, and this much of them can wait for the garbage collector. Measured. */
const GARBAGE_BYTES = 32 * 2 ** 20;

/** An array as its file holds it. */
export interface StoredArray {
  /** For messages. */
  name: string;
  shape: readonly number[];
  encoding: Encoding;
  /** Whether the file lacks some of the entries. They become NaN, so the dtype must be a float. */
  isShort?: boolean;
}

/** Refuses a size that is past counting. */
export function storedBytes({ name, shape, encoding }: StoredArray): number {
  const bytes = shape.includes(0) ? 0 : product(shape) * encoding.itemBytes;
  if (Number.isSafeInteger(bytes)) return bytes;
  throw damaged(name, `no file can hold ${excerpt(formatShape(shape))} entries`);
}

const garbageOf = (array: StoredArray): number => Math.min(storedBytes(array), GARBAGE_BYTES);

/** Returns a function to await often in long work: it turns the event loop now and then, and heeds `signal`. */
export function pacer(signal: AbortSignal | undefined, onTurn?: () => void): () => Promise<void> {
  let turned = performance.now();
  return async () => {
    if (performance.now() - turned > TURN_MILLISECONDS) {
      onTurn?.();
      await nextTurn();
      turned = performance.now();
    }
    signal?.throwIfAborted();
  };
}

/** Takes each stored entry once, in any order. Bytes may be reused as soon as a call has resolved. */
export interface Sink {
  signal: AbortSignal;
  /** Whole entries, from number `first` on. */
  put(first: number, bytes: Uint8Array): Promise<void>;
  /** A box of the entries, taken as a tensor of `shape` in C order. `bytes` are the box's own from entry `skipped` on. */
  putBox(shape: readonly number[], box: Box, bytes: Uint8Array, skipped?: number): Promise<void>;
}

async function unpack(file: OpenFile, array: StoredArray, fill: Fill, signal: AbortSignal): Promise<TensorData> {
  const { name, encoding } = array;
  const { itemBytes, convert } = encoding;
  const total = (storedBytes(array) / itemBytes) * ITEM_BYTES[encoding.dtype];
  const [fd, temporary] = [file.temporary(total, name), temporaryName()];
  let done = 0;
  const report = (): void => file.options.onUnpack?.({ name, done, total });
  const pace = pacer(signal, report);

  function write(first: number, bytes: Uint8Array): void {
    // The descriptor is gone once the file has been closed.
    signal.throwIfAborted();
    for (let at = 0; at < bytes.length; at += WRITE_ENTRIES * itemBytes, first += WRITE_ENTRIES) {
      const stored = bytes.subarray(at, at + WRITE_ENTRIES * itemBytes);
      const entries = convert?.(stored) ?? stored;
      writeFully(fd, entries, first * ITEM_BYTES[encoding.dtype], temporary);
      done += entries.length;
    }
  }

  function put(first: number, bytes: Uint8Array): Promise<void> {
    write(first, bytes);
    return pace();
  }

  function putBox(shape: readonly number[], box: Box, bytes: Uint8Array, skipped = 0): Promise<void> {
    const [strides, boxStrides] = [shape, box.shape].map(denseStrides);
    const lastCut = box.shape.findLastIndex((size, axis) => axis === 0 || size < shape[axis]);
    const run = product(box.shape.slice(lastCut));
    for (let at = 0; at < bytes.length;) {
      const entry = skipped + at / itemBytes;
      const offsets = strides.map(
        (stride, axis) => stride * (box.start[axis] + (Math.floor(entry / boxStrides[axis]) % box.shape[axis])),
      );
      write(sum(offsets), bytes.subarray(at, (at += (run - (entry % run)) * itemBytes)));
    }
    return pace();
  }

  if (array.isShort) {
    const block = fromFloat64(new Float64Array(WRITE_ENTRIES).fill(NaN), encoding.dtype);
    for (let at = 0; at < total; at += block.length) {
      signal.throwIfAborted();
      writeFully(fd, block.subarray(0, total - at), at, temporary);
      await pace();
    }
  }
  await fill({ signal, put, putBox });
  if (array.isShort) done = total;
  if (done !== total) throw damaged(name, `it unpacks to ${done} bytes, not ${total}`);
  report();
  return { fd, offset: 0 };
}

type Fill = (sink: Sink) => Promise<void>;

/** Entries that `fill` must unpack, while it holds `heldBytes` of its own. */
export const unpacked = (file: OpenFile, array: StoredArray, fill: Fill, heldBytes = 0): Entries => ({
  bigEndian: array.encoding.bigEndian,
  workingBytes: heldBytes + garbageOf(array),
  load: (signal) => unpack(file, array, fill, signal),
});

/** Gives `sink` all the entries in order. `read` returns exactly the next `count` bytes, of which `done` went before. */
export async function putInOrder(
  sink: Sink,
  array: StoredArray,
  read: (count: number, done: number) => Uint8Array | Promise<Uint8Array>,
): Promise<void> {
  const [total, { itemBytes }] = [storedBytes(array), array.encoding];
  const step = CHUNK_BYTES - (CHUNK_BYTES % itemBytes);
  for (let done = 0; done < total; done += step) {
    await sink.put(done / itemBytes, await read(Math.min(step, total - done), done));
  }
}

/** Reads `count` bytes of the entries, of which `done` go before. They last until the next call. */
export function readerOf({ fd, offset }: TensorData, name: string): (count: number, done: number) => Buffer {
  const room = reusedBuffer();
  return (count, done) => {
    const bytes = room(count);
    readFully(fd, bytes, offset + done, name);
    return bytes;
  };
}

/** Entries that lie side by side at `data`, and need converting. */
export const converted = (file: OpenFile, array: StoredArray, data: TensorData): Entries =>
  unpacked(file, array, (sink) => putInOrder(sink, array, readerOf(data, array.name)));

export function checkLength(array: StoredArray, found: number): void {
  const what = `the data (${excerpt(formatShape(array.shape))}, ${array.encoding.dtype})`;
  if (found < storedBytes(array)) throw truncated(array.name, what, storedBytes(array), found);
}

/**
 * Entries that lie side by side from byte `start` of the file. Unless they need converting, they are read in place.
 * `onMore` hears of any bytes after them: their number, or undefined in a pipe, which is not read on to count them.
 */
export async function contiguous(
  file: OpenFile,
  array: StoredArray,
  start: number,
  onMore?: (bytes?: number) => void,
): Promise<Entries> {
  const { input } = file;
  const end = start + storedBytes(array);
  async function check(signal?: AbortSignal): Promise<void> {
    const size = await input.reach(end + 1, signal);
    checkLength(array, size - start);
    if (size > end) onMore?.(input.isPipe ? undefined : size - end);
  }
  if (!input.isPipe) await check();
  else if (end > LARGE_CLAIM_BYTES && (await input.reach(EVIDENCE_BYTES)) < EVIDENCE_BYTES) await check();

  async function load(signal: AbortSignal): Promise<TensorData> {
    if (input.isPipe) {
      checkTemporarySpace(end - (await input.reach(0, signal)), array.name);
      await check(signal);
      await file.verify(signal);
    }
    const data = { fd: input.fd, offset: start };
    return array.encoding.convert ? converted(file, array, data).load(signal) : data;
  }
  const { bigEndian, convert } = array.encoding;
  return { bigEndian, isInPlace: !input.isPipe && !convert, workingBytes: file.isGzipped ? garbageOf(array) : 0, load };
}
