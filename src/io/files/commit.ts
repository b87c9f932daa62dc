// The last steps of a write, on file systems that can rename and sync, and on those that cannot.

import { closeSync, fstatSync, fsyncSync, openSync, renameSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { failsWith, readFully, tryOrIgnore, unlessCode, writeFully } from "./io";

const COPY_BYTES = 2 ** 20;
/** On Windows, a virus scanner or an indexer that has a file open stops its rename for a moment. */
const WINDOWS_PAUSES = [10, 20, 50, 100, 200, 500, 1000];

const UNSUPPORTED = ["EINVAL", "ENOSYS", "ENOTSUP", "EPERM"];

/** Whether a rename failed where writing may still work: across an overlay's layers, on a mount, on another's file. */
export const cannotRename = (error: unknown): boolean => failsWith(error, [...UNSUPPORTED, "EACCES", "EBUSY", "EXDEV"]);

/** Runs a call that some file systems lack, as FAT does chmod and some shared folders do fsync. */
export const ifSupported = (call: () => void): void => unlessCode(UNSUPPORTED, call);

export function withDescriptor<T>(path: string, flags: string, use: (fd: number) => T): T {
  const fd = openSync(path, flags);
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

/** Puts a folder's list of names on the disk. Windows cannot, and by then the write has succeeded anyway. */
export const syncFolder = (folder: string): void => tryOrIgnore(() => withDescriptor(folder, "r", fsyncSync));

export async function rename(from: string, to: string): Promise<void> {
  for (const pause of process.platform === "win32" ? WINDOWS_PAUSES : []) {
    try {
      return renameSync(from, to);
    } catch (error) {
      if (!failsWith(error, ["EACCES", "EBUSY", "EPERM"])) throw error;
      await sleep(pause);
    }
  }
  renameSync(from, to);
}

/** Node's `copyFile` would not do: it changes the target's mode, which may be refused, and removes it on a failure. */
function copyInto(source: number, target: number, name: string): void {
  const { size } = fstatSync(source);
  const buffer = Buffer.allocUnsafe(COPY_BYTES);
  for (let done = 0; done < size; done += COPY_BYTES) {
    const bytes = buffer.subarray(0, size - done);
    readFully(source, bytes, done, name);
    writeFully(target, bytes, done, name);
  }
  ifSupported(() => fsyncSync(target));
}

/** Renames the file `from` to `to`, or else copies it over `to`, which is not atomic, and leaves it. */
export async function moveFile(from: string, to: string, name: string): Promise<void> {
  try {
    await rename(from, to);
  } catch (error) {
    if (!cannotRename(error)) throw error;
    withDescriptor(from, "r", (source) => withDescriptor(to, "w", (target) => copyInto(source, target, name)));
  }
}
