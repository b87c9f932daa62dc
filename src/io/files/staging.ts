import { closeSync, fchmodSync, fsyncSync, openSync, renameSync } from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { TralsError } from "../../base/errors";
import { printable } from "../../base/text";
import { ifSupported, moveFile, syncFolder } from "./commit";
import { explain, tryOrIgnore, writeFully } from "./io";
import { discard, discardOrphans } from "./stale";
import { statIfPresent } from "./paths";
import { digest, hiddenSibling, spareSibling } from "./siblings";
import { randomTag } from "./temporary";

/** Resolves once `bytes` may be reused. */
export type Write = (bytes: Uint8Array) => Promise<void>;
export type Produce = (write: Write) => Promise<void>;

export const writeAll =
  (chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Produce =>
  async (write) => {
    for await (const chunk of chunks) await write(chunk);
  };

/** The label of a result that could not take its own name. */
export const RESCUED = "rescued";

/** A write failed, but its result is safe under another name. */
export class KeptElsewhere extends TralsError {
  constructor(failure: Error & { code?: string }, path: string) {
    super(`${failure.message} The result is kept in ${printable(path)} instead.`, {
      cause: failure.cause,
      code: failure.code,
    });
  }
}

const staged = new Set<string>();
const discardStaged = (): void => staged.forEach(discard);

/** Lends `use` a free path beside `target`. Whatever is there when `use` ends, or the process exits, is removed. */
export async function withStagingPath<T>(target: string, use: (path: string) => Promise<T>): Promise<T> {
  const [prefix, host] = [hiddenSibling(target, "partial-"), digest(hostname())];
  discardOrphans(prefix, host);
  const path = `${prefix}${host}-${process.pid}-${randomTag()}`;
  if (staged.size === 0) process.on("exit", discardStaged);
  staged.add(path);
  try {
    return await use(path);
  } finally {
    discard(path);
    staged.delete(path);
    if (staged.size === 0) process.off("exit", discardStaged);
  }
}

/** Writes to a file or device, and lets the event loop turn after each write so that signals are heard. */
export const descriptorWriter =
  (fd: number, name: string): Write =>
  async (bytes) => {
    writeFully(fd, bytes, null, name);
    await nextTurn();
  };

/** Creates the file `path`, or on a failure nothing. If it is `durable`, it reaches the disk before this resolves. */
export async function createFile(
  path: string,
  name: string,
  produce: Produce,
  { durable, mode }: { durable?: boolean; mode?: number } = {},
): Promise<void> {
  const fd = openSync(path, "wx", mode);
  try {
    try {
      if (mode !== undefined) ifSupported(() => fchmodSync(fd, mode));
      await produce(descriptorWriter(fd, name));
      if (durable) ifSupported(() => fsyncSync(fd));
    } finally {
      closeSync(fd);
    }
  } catch (error) {
    discard(path);
    throw error;
  }
}

/** Gives a whole file that could not be moved to `target` a name beside that, and returns the error that says so. */
function rescueFile(path: string, target: string, failure: Error): KeptElsewhere {
  const spare = spareSibling(target, RESCUED);
  renameSync(path, spare);
  return new KeptElsewhere(failure, spare);
}

/**
 * Puts a new file at `target`, with the permissions of any earlier one: whole or not at all, wherever files can be
 * renamed. One that replaces another is always `durable`, so that a power cut cannot lose both.
 */
export async function replaceFile(
  target: string,
  name: string,
  produce: Produce,
  { durable = false } = {},
): Promise<void> {
  const earlier = statIfPresent(target);
  const options = earlier ? { durable: true, mode: Number(earlier.mode) & 0o777 } : { durable };
  await withStagingPath(target, async (path) => {
    await createFile(path, name, produce, options);
    await moveFile(path, target, name).catch((error: unknown) => {
      const failure = explain(error, `write ${name}`);
      throw tryOrIgnore(() => rescueFile(path, target, failure)) ?? failure;
    });
  });
  if (options.durable) syncFolder(dirname(target));
}
