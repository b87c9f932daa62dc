// Node cannot exchange two folders atomically. So the earlier folder is moved aside, the new one is moved in, and
// whoever comes next undoes a kill that fell between those two renames.
import { chmodSync, existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { statIfPresent } from "./paths";
import { createFile, hiddenSibling, keepMode, withStagingPath, writeAll } from "./staging";

export interface FileToWrite {
  fileName: string;
  chunks: Uint8Array[];
}

const asideOf = (target: string): string => hiddenSibling(target, "earlier");

/** Moves back a folder that a kill left aside. Returns where it can be read: still aside, on a read-only disk. */
export function recoverFolder(target: string): string {
  const aside = asideOf(target);
  if (existsSync(target) || !existsSync(aside)) return target;
  try {
    renameSync(aside, target);
    return target;
  } catch {
    return existsSync(target) ? target : aside;
  }
}

/** Moves `staged` to `target`, and the folder that was there to `staged`. */
function exchange(staged: string, target: string): void {
  const aside = asideOf(target);
  rmSync(aside, { recursive: true, force: true });
  renameSync(target, aside);
  try {
    renameSync(staged, target);
  } catch (error) {
    recoverFolder(target);
    throw error;
  }
  // Deleted under another name, so that a half-deleted folder is never recovered.
  renameSync(aside, staged);
}

/** Puts a whole new folder of `files` at `target`, or leaves `target` as it was. */
export async function replaceFolder(target: string, name: string, files: FileToWrite[]): Promise<void> {
  const earlier = statIfPresent(target);
  await withStagingPath(target, async (staged) => {
    mkdirSync(staged);
    if (earlier) keepMode(() => chmodSync(staged, Number(earlier.mode) & 0o7777));
    for (const { fileName, chunks } of files) {
      await createFile(join(staged, fileName), name, writeAll(chunks), { durable: earlier !== undefined });
    }
    if (earlier) exchange(staged, target);
    else renameSync(staged, target);
  });
}
