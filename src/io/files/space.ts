import { statfsSync } from "node:fs";

/**
 * The room on the disk of `folder`, or Infinity if it does not say. Some shared folders report none, whatever they
 * have, and a disk that really has none refuses the first write.
 */
export function freeBytes(folder: string): number {
  try {
    const { blocks, bavail, bsize } = statfsSync(folder);
    return blocks > 0 && bavail * bsize > 0 ? bavail * bsize : Infinity;
  } catch {
    return Infinity;
  }
}
