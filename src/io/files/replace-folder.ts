// Node cannot exchange two folders atomically. So the earlier folder is moved aside, the new one is moved in, and
// whoever comes next undoes a kill that fell between those two renames.

import { chmodSync, existsSync, fsyncSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { cannotRename, ifSupported, moveFile, rename, syncFolder, withDescriptor } from "./commit";
import { failsWith, tryOrIgnore } from "./io";
import { discard, isStaleFile } from "./stale";
import { statIfPresent, statInput } from "./paths";
import { hiddenSibling } from "./siblings";
import { createFile, withStagingPath, writeAll } from "./staging";

export interface FileToWrite {
  fileName: string;
  chunks: Uint8Array[];
}

/** Which names in the earlier folder give way to the new files. */
type IsReplaced = (fileName: string) => boolean;

/** How often a step is tried that another process' reading or writing of the same folder can upset. */
const TRIES = 8;

const asideOf = (target: string): string => hiddenSibling(target, "earlier");

/** Moves back a folder that a kill left aside. Returns where it can be read: still aside, on a read-only disk. */
export function recoverFolder(target: string): string {
  const aside = asideOf(target);
  const isAside = (): boolean => !existsSync(target) && existsSync(aside);
  if (isAside()) tryOrIgnore(() => renameSync(aside, target));
  return isAside() ? aside : target;
}

function versionOf(path: string): string | undefined {
  const stats = statInput(path);
  return stats?.isDirectory() ? `${stats.ino} ${stats.mtimeNs}` : undefined;
}

/** Runs `read` again if `path` is a folder that was replaced meanwhile, since it may have seen files of both. */
export async function readSteadily<T>(path: string, read: () => Promise<T>): Promise<T> {
  for (let tries = 1; tries < TRIES; tries++) {
    const before = versionOf(path);
    const outcome = read();
    await outcome.catch(() => undefined);
    if (versionOf(path) === before) return outcome;
  }
  return read();
}

/** Writes `files` into an empty folder, and onto the disk. Syncing them last lets one commit of its journal serve all. */
export async function fillFolder(folder: string, name: string, files: FileToWrite[]): Promise<void> {
  for (const { fileName, chunks } of files) await createFile(join(folder, fileName), name, writeAll(chunks));
  for (const { fileName } of files)
    withDescriptor(join(folder, fileName), "r+", (fd) => ifSupported(() => fsyncSync(fd)));
  syncFolder(folder);
}

/** Moves `staged` to `target`, and the folder that was there to `staged`. */
async function exchange(staged: string, target: string): Promise<void> {
  const aside = asideOf(target);
  rmSync(aside, { recursive: true, force: true });
  await rename(target, aside);
  try {
    await rename(staged, target);
  } catch (error) {
    recoverFolder(target);
    throw error;
  }
  // Deleted under another name if it can be, so that a half-deleted folder is never recovered.
  await rename(aside, staged).catch(() => discard(aside));
}

/** Returns false if the folder cannot be moved in whole, or if that would take something else with the earlier one. */
async function moveIn(staged: string, target: string, isReplaced: IsReplaced): Promise<boolean> {
  for (let tries = 0; tries < TRIES; tries++) {
    try {
      if (!existsSync(target)) await rename(staged, target);
      else if (readdirSync(target).every((name) => isReplaced(name) || isStaleFile(name)))
        await exchange(staged, target);
      else return false;
      return true;
    } catch (error) {
      if (cannotRename(error)) return false;
      if (!failsWith(error, ["EEXIST", "ENOENT", "ENOTEMPTY"])) throw error;
    }
  }
  return false;
}

/** Replaces the files one by one. The first is gone until the end, so that no reader takes a mixture for a whole. */
async function refill(target: string, name: string, files: FileToWrite[], isReplaced: IsReplaced): Promise<void> {
  mkdirSync(target, { recursive: true });
  await withStagingPath(join(target, "files"), async (staged) => {
    mkdirSync(staged);
    await fillFolder(staged, name, files);
    const [first, ...rest] = files.map(({ fileName }) => fileName);
    discard(join(target, first));
    for (const stale of readdirSync(target).filter((each) => isReplaced(each) && ![first, ...rest].includes(each)))
      rmSync(join(target, stale));
    for (const fileName of [...rest, first]) await moveFile(join(staged, fileName), join(target, fileName), name);
  });
  discard(asideOf(target));
  syncFolder(target);
}

/** Puts a new folder of `files` at `target`: whole or not at all, wherever folders can be renamed. */
export async function replaceFolder(
  target: string,
  name: string,
  files: FileToWrite[],
  isReplaced: IsReplaced,
): Promise<void> {
  const earlier = statIfPresent(target);
  const isMoved = await withStagingPath(target, async (staged) => {
    mkdirSync(staged);
    if (earlier) ifSupported(() => chmodSync(staged, Number(earlier.mode) & 0o7777));
    await fillFolder(staged, name, files);
    return moveIn(staged, target, isReplaced);
  });
  if (!isMoved) await refill(target, name, files, isReplaced);
  syncFolder(dirname(target));
}
