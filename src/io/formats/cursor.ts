import { createInflate } from "node:zlib";
import { chunksOf, inflate, isZlibError } from "../archives/inflate";
import { damaged } from "../../base/errors";
import type { Input } from "../files/input";
import { reusedBuffer } from "./encoding";
import { readerOf } from "./entries";

/** Reads a stretch of a file from its start towards its end. To pass the end is to find the file damaged. */
export interface Cursor extends Disposable {
  readonly position: number;
  /** Exactly `count` bytes, which last until the next call. */
  read(count: number): Promise<Buffer>;
  skipTo(position: number): Promise<void>;
  /** Goes on to the checksum at the end, if there is one. */
  finish(): Promise<void>;
}

/** Bytes `start` to `start + length − 1` of `input`, which are known to be there. `name` is for messages. */
export interface Stretch {
  input: Input;
  start: number;
  length: number;
  name: string;
}

const endsEarly = (name: string): Error => damaged(name, "its data end before its header says they do");

export function plainCursor({ input, start, length, name }: Stretch): Cursor {
  const read = readerOf({ fd: input.fd, offset: start }, input.name);
  const cursor = {
    position: 0,
    async read(count: number) {
      await cursor.skipTo(cursor.position + count);
      return read(count, cursor.position - count);
    },
    skipTo(position: number) {
      cursor.position = position;
      return position > length ? Promise.reject(endsEarly(name)) : Promise.resolve();
    },
    finish: () => Promise.resolve(),
    [Symbol.dispose]() {},
  };
  return cursor;
}

/** Over what a zlib stream unpacks to. It works ahead by about `chunkBytes`. */
export function inflatingCursor(
  { input, start, length, name }: Stretch,
  chunkBytes: number,
  signal?: AbortSignal,
): Cursor {
  const inflater = createInflate({ chunkSize: chunkBytes });
  const chunks = inflate(chunksOf(input, start, length, chunkBytes), inflater)[Symbol.asyncIterator]();
  const room = reusedBuffer();
  let unread: Buffer = Buffer.alloc(0);

  /** Returns whether there was more. */
  async function refill(): Promise<boolean> {
    signal?.throwIfAborted();
    const next = await chunks.next().catch((error: unknown) => {
      throw isZlibError(error) ? damaged(name, `zlib reports "${error.message}"`) : error;
    });
    if (!next.done) unread = next.value;
    return !next.done;
  }

  async function advance(count: number, target?: Buffer): Promise<void> {
    for (let done = 0; done < count;) {
      if (unread.length === 0 && !(await refill())) throw endsEarly(name);
      const taken = Math.min(unread.length, count - done);
      target?.set(unread.subarray(0, taken), done);
      unread = unread.subarray(taken);
      done += taken;
      cursor.position += taken;
    }
  }

  const cursor = {
    position: 0,
    async read(count: number) {
      const bytes = room(count);
      await advance(count, bytes);
      return bytes;
    },
    skipTo: (position: number) => advance(position - cursor.position),
    async finish() {
      while (await refill());
    },
    [Symbol.dispose]: () => void inflater.destroy(),
  };
  return cursor;
}
