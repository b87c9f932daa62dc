import { accessSync, constants, fstatSync, lstatSync, readlinkSync, realpathSync, statSync } from "node:fs";
import type { BigIntStats } from "node:fs";
import { basename, dirname, isAbsolute, join, sep } from "node:path";
import { isStdin } from "./input";
import { errorCode, STDIN, tryOrIgnore } from "./io";

/** What `path` leads to, if anything. Inode numbers can pass 2⁵³, hence the big integers. */
export const statIfPresent = (path: string): BigIntStats | undefined =>
  statSync(path, { bigint: true, throwIfNoEntry: false });

/** What `path` leads to, or the file behind stdin for `-`. Whoever reads the input reports why there is nothing. */
export const statInput = (path: string): BigIntStats | undefined =>
  tryOrIgnore(() => (isStdin(path) ? fstatSync(STDIN, { bigint: true }) : statIfPresent(path)));

export const sameFile = (a: BigIntStats | undefined, b: BigIntStats | undefined): boolean =>
  a !== undefined && b !== undefined && a.dev === b.dev && a.ino === b.ino;

/** The absolute path that writing to `path` would reach, through any symbolic links, whether or not it exists yet. */
export function resolveTarget(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    if (errorCode(error) !== "ENOENT" || path === "" || dirname(path) === path) throw error;
  }
  const parent = resolveTarget(dirname(path));
  const target = join(parent, basename(path));
  if (!lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink()) return target;
  const link = readlinkSync(target);
  return resolveTarget(isAbsolute(link) ? link : parent + sep + link);
}

/** Throws the system's error unless entries can be made in, and removed from, `folder`. */
export const checkWritableFolder = (folder: string): void => accessSync(folder, constants.W_OK | constants.X_OK);
