import { statfsSync } from "node:fs";
import { tryOrIgnore } from "./io";

/**
 * The room on the disk of `folder`, or Infinity if it does not say. Some shared folders report none, whatever they
 * have, and a disk that really has none refuses the first write.
 */
export function freeBytes(folder: string): number {
  const disk = tryOrIgnore(() => statfsSync(folder));
  return disk && disk.blocks > 0 && disk.bavail * disk.bsize > 0 ? disk.bavail * disk.bsize : Infinity;
}
