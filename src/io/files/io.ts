import { readSync, writeSync } from "node:fs";
import { getSystemErrorMap } from "node:util";
import { TralsError, UsageError } from "../../base/errors";

export const STDIN = 0;
export const STDOUT = 1;
export const STDERR = 2;

/** Node refuses to move 2 GiB or more in one call. */
export const MAX_TRANSFER_BYTES = 2 ** 30;

const CAUSES: Partial<Record<string, string>> = {
  ENOENT: "no such file or folder. Check the path.",
  ENOTDIR: "a part of the path is a file, not a folder. Check the path.",
  EISDIR: "it is a folder. Name a file.",
  ELOOP: "its symbolic links form a loop. Check where they point.",
  ENAMETOOLONG: "the name is too long. Use a shorter one.",
  EACCES: "permission denied. Change the permissions, or use another path.",
  EPERM: "the operation is not permitted. Check the owner and permissions, or use another path.",
  EROFS: "the file system is read-only. Use another path.",
  ENOSPC: "the disk is full. Free some space, or use another disk.",
  EDQUOT: "the disk quota is used up. Free some space, or use another disk.",
  EFBIG: "the file would be larger than the system allows. Raise `ulimit -f`, or use another disk.",
  EMFILE: "too many files are open. Raise `ulimit -n`.",
  EPIPE: "its reader closed it before the end. Check the program that reads it.",
  EIO: "the device reported an input/output error. Check the disk or the network mount.",
};

export const errorCode = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

export const failsWith = (error: unknown, codes: string[]): boolean => codes.includes(errorCode(error) ?? "");

/** The error to throw for a failed system call: "Cannot <doing>: <cause>. <Remedy>." Others come back unchanged. */
export function explain(error: unknown, doing: string): Error {
  const { code, errno, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (code === "ERR_INVALID_ARG_VALUE" && (error as Error).message.includes("null bytes"))
    return new UsageError(`Cannot ${doing}: a path cannot hold a NUL character. Check the path.`);
  if (code === undefined || syscall === undefined) return error as Error;
  const cause = CAUSES[code] ?? `${getSystemErrorMap().get(errno ?? 0)?.[1] ?? `${syscall} failed`} (${code}).`;
  return new TralsError(`Cannot ${doing}: ${cause}`, { cause: error });
}

/** Runs `action`, and explains any system call that fails in it. */
export function attempt<T>(doing: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw explain(error, doing);
  }
}

/** The result of `action`, or undefined if it throws. For steps whose failure changes nothing that matters. */
export function tryOrIgnore<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

/** The result of `action`, or undefined if it fails with one of `codes`. */
export function unlessCode<T>(codes: string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (!failsWith(error, codes)) throw error;
    return undefined;
  }
}

/** Fills `bytes` from `position` of a file that was long enough when it was opened. */
export function readFully(fd: number, bytes: Uint8Array, position: number, name: string): void {
  for (let done = 0; done < bytes.length;) {
    const rest = bytes.subarray(done, done + MAX_TRANSFER_BYTES);
    const count = attempt(`read ${name}`, () => readSync(fd, rest, 0, rest.length, position + done));
    if (count === 0) {
      throw new TralsError(
        `${name} shrank while it was being read: byte ${position + done} is gone. ` +
          `Run again once nothing else is writing to it.`,
      );
    }
    done += count;
  }
}

/** `length` bytes from `position`, in a buffer of their own. */
export function readAt({ fd, name }: { fd: number; name: string }, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  readFully(fd, bytes, position, name);
  return bytes;
}

/** Writes all of `bytes` at `position`, or at the descriptor's own position if that is null. */
export function writeFully(fd: number, bytes: Uint8Array, position: number | null, name: string): void {
  for (let done = 0; done < bytes.length;) {
    const rest = bytes.subarray(done, done + MAX_TRANSFER_BYTES);
    const at = position === null ? null : position + done;
    done += attempt(`write ${name}`, () => writeSync(fd, rest, 0, rest.length, at));
  }
}
