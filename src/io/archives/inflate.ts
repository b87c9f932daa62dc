import type { Transform } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { Input } from "../files/input";
import { errorCode, readFully } from "../files/io";

/** Deflate spends at least two bits on a run of 258 bytes. */
export const MAX_DEFLATE_RATIO = 1032;
export const CHUNK_BYTES = 2 ** 18;

/** `length` bytes from `start`, or as many as the input has, through one buffer. */
export async function* chunksOf(
  input: Input,
  start: number,
  length: number,
  chunkBytes = CHUNK_BYTES,
): AsyncGenerator<Buffer> {
  const buffer = Buffer.allocUnsafe(Math.min(chunkBytes, length));
  for (let at = start; at < start + length;) {
    const end = Math.min(await input.reach(at + 1), start + length);
    if (end <= at) return;
    const chunk = buffer.subarray(0, end - at);
    readFully(input.fd, chunk, at, input.name);
    at += chunk.length;
    yield chunk;
    // Signals are only heard between turns of the event loop.
    await nextTurn();
  }
}

/** Passes `packed` through one of zlib's streams. Each chunk is consumed before the next is asked for. */
export function inflate(packed: AsyncIterable<Buffer>, inflater: Transform): AsyncIterable<Buffer> {
  async function feed(): Promise<void> {
    for await (const chunk of packed) {
      if (inflater.destroyed) return;
      await new Promise((resolve) => inflater.write(chunk, resolve));
    }
    inflater.end();
  }
  // An error reaches whoever reads next, and must not crash the process if no one does.
  inflater.on("error", () => {});
  feed().catch((error: Error) => inflater.destroy(error));
  return inflater;
}

export const isZlibError = (error: unknown): error is Error => String(errorCode(error)).startsWith("Z_");
