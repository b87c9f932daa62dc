import { closeSync, fchmodSync, fsyncSync, openSync, readdirSync, renameSync, rmSync } from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { crc32 } from "../base/crc32";
import { errorCode, writeFully } from "./io";
import { statIfPresent } from "./paths";
import { randomTag } from "./temporary";

/** Resolves once `bytes` may be reused. */
export type Write = (bytes: Uint8Array) => Promise<void>;
export type Produce = (write: Write) => Promise<void>;

export const writeAll =
  (chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Produce =>
  async (write) => {
    for await (const chunk of chunks) await write(chunk);
  };

/** Leaves room for a suffix within the usual limit of 255 bytes on a name. */
const MAX_STEM_BYTES = 180;

const digest = (text: string): string => crc32(Buffer.from(text)).toString(36);

/** A hidden name beside `target`, and so on its file system, where a rename is atomic. */
export function hiddenSibling(target: string, suffix: string): string {
  const name = basename(target);
  return join(dirname(target), `.${Buffer.byteLength(name) > MAX_STEM_BYTES ? digest(name) : name}.trals-${suffix}`);
}

/** Litter is no reason to fail a write, nor to hide why one failed. */
function discard(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    return;
  }
}

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

/** Removes what killed processes left under `prefix`, which a process id follows. */
function discardOrphans(prefix: string): void {
  const folder = dirname(prefix);
  let paths: string[];
  try {
    paths = readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return; // A folder can be writable without being readable.
  }
  paths.filter((path) => path.startsWith(prefix) && hasEnded(parseInt(path.slice(prefix.length)))).forEach(discard);
}

const staged = new Set<string>();
const discardStaged = (): void => staged.forEach(discard);

/** Lends `use` a free path beside `target`. Whatever is there when `use` ends, or the process exits, is removed. */
export async function withStagingPath(target: string, use: (path: string) => Promise<void>): Promise<void> {
  // On a shared disk, a process id means something only together with its host.
  const prefix = hiddenSibling(target, `partial-${digest(hostname())}-`);
  discardOrphans(prefix);
  const path = `${prefix}${process.pid}-${randomTag()}`;
  if (staged.size === 0) process.on("exit", discardStaged);
  staged.add(path);
  try {
    await use(path);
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

/** Creates the file `path`. If it is to replace something, it reaches the disk first, so a power cut cannot lose both. */
export async function createFile(
  path: string,
  name: string,
  produce: Produce,
  { durable, mode }: { durable: boolean; mode?: number },
): Promise<void> {
  const fd = openSync(path, "wx", mode);
  try {
    if (mode !== undefined) keepMode(() => fchmodSync(fd, mode));
    await produce(descriptorWriter(fd, name));
    if (durable) fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** Runs a chmod, which file systems without permissions, such as FAT, refuse. */
export function keepMode(chmod: () => void): void {
  try {
    chmod();
  } catch (error) {
    if (!["EPERM", "ENOTSUP", "ENOSYS"].includes(errorCode(error) ?? "")) throw error;
  }
}

/** Puts a whole new file at `target`, with the permissions of any earlier one, or leaves `target` as it was. */
export async function replaceFile(target: string, name: string, produce: Produce): Promise<void> {
  const earlier = statIfPresent(target);
  const mode = earlier && Number(earlier.mode) & 0o777;
  await withStagingPath(target, async (path) => {
    await createFile(path, name, produce, { durable: earlier !== undefined, mode });
    renameSync(path, target);
  });
}
