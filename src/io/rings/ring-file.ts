import type { Ring } from "../../base/ring";
import { printable } from "../../base/text";
import { isStdin } from "../files/input";
import { attempt } from "../files/io";
import { isStream } from "../files/output";
import { statInput } from "../files/paths";
import { readSteadily, recoverFolder } from "../files/replace-folder";
import { OpenFile } from "../formats/open-file";
import { checkCores } from "./cores";
import { folderContents } from "./npz-ring";
import { checkedRing, placeRing, rescueRing, streamRing } from "./place-ring";
import { describe, loadRing, readCoreHeaders, ringIn, withArchiveContents } from "./ring-contents";
import type { RingDescription } from "./ring-contents";
import { checkRingTarget, replaceableStems, resolveRing } from "./ring-target";

export { checkCores, checkRingTarget, type RingDescription };

/** The folder that `path` names, if it names one, after undoing any replacement that was killed half-way. */
export function findFolder(path: string): string | undefined {
  if (isStdin(path)) return undefined;
  const found = statInput(path) ? path : attempt(`read ${printable(path)}`, () => recoverFolder(resolveRing(path)));
  return statInput(found)?.isDirectory() ? found : undefined;
}

/** Reads a ring from a folder or a file. The cores come back as float64 in C order, however they were stored. */
export function readRing(path: string, signal?: AbortSignal): Promise<Ring> {
  return readSteadily(path, async () => {
    const folder = findFolder(path);
    return folder ? loadRing(folderContents(folder, printable(path))) : withArchiveContents(path, loadRing, signal);
  });
}

/** What a ring's headers and report say, or undefined if `path` is no ring. A pipe is left unopened. */
export async function describeRing(path: string): Promise<RingDescription | undefined> {
  const folder = findFolder(path);
  if (folder) {
    const contents = folderContents(folder, printable(path));
    if (contents.cores.length === 0 && !contents.report) return undefined;
    return describe(contents, await readCoreHeaders(contents));
  }
  if (!statInput(path)?.isFile()) return undefined;
  using file = await OpenFile.open(path);
  const ring = await ringIn(file);
  return ring && (await describe(ring.contents, ring.cores));
}

let lastWrite: Promise<unknown> = Promise.resolve();

/** Rings are written in the order of the calls, so the last one for a path wins, under whatever name. */
function inTurn(write: () => Promise<void>): Promise<void> {
  const written = lastWrite.then(write);
  lastWrite = written.catch(() => undefined);
  return written;
}

/**
 * Writes a folder, or the file that the end of `path` asks for, and only over an earlier ring. If the system fails the
 * write, the ring is kept elsewhere and the error says where. The cores are borrowed until the promise settles.
 */
export async function writeRing(path: string, ring: Ring, signal?: AbortSignal): Promise<void> {
  const checked = checkedRing(ring, path);
  await inTurn(async () => {
    await checkRingTarget(path, []);
    const written = isStream(path) ? streamRing(path, checked, signal) : placeRing(path, checked);
    await written.catch((error: unknown) => rescueRing(path, checked, error));
  });
}

/**
 * As `writeRing`, for the result of long work, before which `path` passed `checkRingTarget` with this `start`. Whatever
 * has happened there since, the ring is kept. `signal` aborts only the wait for a pipe's reader.
 */
export async function keepRing(path: string, ring: Ring, start?: string, signal?: AbortSignal): Promise<void> {
  const checked = checkedRing(ring, path);
  await inTurn(async () => {
    if (isStream(path)) return streamRing(path, checked, signal);
    await checkRingTarget(path, [], { start, amongOthers: true });
    await placeRing(path, checked, replaceableStems(path, { start }));
  }).catch((error: unknown) => rescueRing(path, checked, error));
}
