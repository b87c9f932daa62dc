import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { Ring } from "../base/ring";
import { printable } from "../base/text";
import { isStdin } from "../files/input";
import { attempt, explain } from "../files/io";
import { statInput } from "../files/paths";
import { recoverFolder, replaceFolder } from "../files/replace-folder";
import { replaceFile, writeAll } from "../files/staging";
import { checkCores, checkRingSize } from "./cores";
import { ringFiles } from "./npz-ring";
import { encodeReport } from "./report";
import {
  describe,
  describeArchive,
  folderContents,
  loadRing,
  readCoreHeaders,
  sizesOf,
  withArchiveContents,
  type RingDescription,
} from "./ring-contents";
import { ringFormatOf } from "./ring-formats";
import { checkRingTarget, resolveRing } from "./ring-target";

export { checkCores, checkRingTarget, type RingDescription };

/** The folder that `path` names, if it names one, after undoing any replacement that was killed half-way. */
export function findFolder(path: string): string | undefined {
  if (isStdin(path)) return undefined;
  const found = statInput(path) ? path : attempt(`read ${printable(path)}`, () => recoverFolder(resolveRing(path)));
  return statInput(found)?.isDirectory() ? found : undefined;
}

/** Reads a ring from a folder or a file. The cores come back as float64 in C order, however they were stored. */
export async function readRing(path: string, signal?: AbortSignal): Promise<Ring> {
  const folder = findFolder(path);
  return folder ? loadRing(folderContents(folder, printable(path))) : withArchiveContents(path, loadRing, signal);
}

/** What a ring's headers and report say, or undefined if `path` is no ring. A pipe is left unopened. */
export async function describeRing(path: string): Promise<RingDescription | undefined> {
  const folder = findFolder(path);
  if (!folder) return statInput(path)?.isFile() ? describeArchive(path) : undefined;
  const contents = folderContents(folder, printable(path));
  if (contents.cores.length === 0 && !contents.report) return undefined;
  return describe(contents, await readCoreHeaders(contents));
}

/** Refuses a ring that could not be read back, and returns its report as JSON. */
function checkedReport({ cores, report }: Ring, name: string): Buffer {
  checkCores(cores, name);
  const shapes = cores.map(({ shape }) => shape);
  checkRingSize(shapes, name);
  return encodeReport(report, sizesOf(cores), `The report of ${name}`);
}

/** Writes a folder, or the file that the end of `path` asks for: whole or not at all, and only over an earlier ring. */
export async function writeRing(path: string, ring: Ring): Promise<void> {
  const name = printable(path);
  const report = checkedReport(ring, `the ring for ${name}`);
  await checkRingTarget(path, []);
  try {
    const target = resolveRing(path);
    mkdirSync(dirname(target), { recursive: true });
    const format = ringFormatOf(path);
    if (format) await replaceFile(target, name, writeAll(format.encode(ring.cores, report)));
    else await replaceFolder(target, name, ringFiles(ring.cores, report));
  } catch (error) {
    throw explain(error, `write ${name}`);
  }
}
