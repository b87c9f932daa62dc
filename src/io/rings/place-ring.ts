// Puts a ring on the disk: where it belongs, or failing that wherever there is room.

import { mkdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { TralsError } from "../../base/errors";
import type { Core, Ring } from "../../base/ring";
import { printable } from "../../base/text";
import { syncFolder } from "../files/commit";
import { explain } from "../files/io";
import { discard } from "../files/stale";
import { isStream, StdoutClosed, writeOutput } from "../files/output";
import { fillFolder, replaceFolder } from "../files/replace-folder";
import { spareSibling } from "../files/siblings";
import { createFile, KeptElsewhere, replaceFile, RESCUED, writeAll } from "../files/staging";
import { checkRingSize } from "../../base/core-shapes";
import { checkCores } from "./cores";
import { npzRing, ringFiles } from "./npz-ring";
import { encodeReport, REPORT_FILE } from "./report";
import { ringFormatOf, sizesOf } from "./ring-contents";
import { resolveRing } from "./ring-target";

export interface CheckedRing {
  cores: Core[];
  /** JSON. */
  report: Buffer;
}

/** Refuses a ring that could not be read back from `path`. */
export function checkedRing({ cores, report }: Ring, path: string): CheckedRing {
  const name = `the ring for ${printable(path)}`;
  checkCores(cores, name);
  const shapes = cores.map(({ shape }) => shape);
  checkRingSize(shapes, name);
  return { cores, report: encodeReport(report, sizesOf(cores), `The report of ${name}`) };
}

function makeParents(target: string): void {
  const highest = mkdirSync(dirname(target), { recursive: true });
  for (let made = dirname(target); highest && made.length >= highest.length; made = dirname(made))
    syncFolder(dirname(made));
}

/** Writes over whatever ring is at `path`. `stems` are those that the earlier cores' names may have. */
export async function placeRing(path: string, { cores, report }: CheckedRing, stems = ["core"]): Promise<void> {
  const name = printable(path);
  const coreName = new RegExp(`^(${stems.join("|")})_\\d+\\.npy$`);
  const isReplaced = (file: string): boolean => file === REPORT_FILE || coreName.test(file);
  try {
    const [target, format] = [resolveRing(path), ringFormatOf(path)];
    makeParents(target);
    if (format) await replaceFile(target, name, writeAll(format.encode(cores, report)), { durable: true });
    else await replaceFolder(target, name, ringFiles(cores, report), isReplaced);
  } catch (error) {
    throw explain(error, `write ${name}`);
  }
}

/** Sends a ring to stdout, a pipe or a device: as a .npz, unless the name asks for another file. */
export const streamRing = (path: string, { cores, report }: CheckedRing, signal?: AbortSignal): Promise<void> =>
  writeOutput(path, writeAll((ringFormatOf(path) ?? npzRing).encode(cores, report)), signal);

/** Writes to a new path directly, since it may be renames that fail. */
async function createRing(path: string, { cores, report }: CheckedRing): Promise<void> {
  const format = ringFormatOf(path);
  if (format) return createFile(path, path, writeAll(format.encode(cores, report)), { durable: true });
  mkdirSync(path);
  await fillFolder(path, path, ringFiles(cores, report)).catch((error: unknown) => {
    discard(path);
    throw error;
  });
}

/** Those that outlast a cluster's job come first. Asking for one can fail, as for a user without a home. */
const REFUGES = [() => ".", () => homedir(), () => tmpdir(), () => "/var/tmp", () => "/dev/shm"];

/** Keeps a ring that `error` stopped from reaching `path` in the first place that takes it, and throws to say where. */
export async function rescueRing(path: string, ring: CheckedRing, error: unknown): Promise<never> {
  if (!(error instanceof TralsError) || error instanceof KeptElsewhere || error instanceof StdoutClosed) throw error;
  const [name, folders] = isStream(path) ? ["ring.npz", REFUGES] : [basename(path), [() => dirname(path), ...REFUGES]];
  for (const folder of folders) {
    let spare: string;
    try {
      spare = resolve(spareSibling(join(folder(), name), RESCUED));
      await createRing(spare, ring);
    } catch {
      continue;
    }
    syncFolder(dirname(spare));
    throw new KeptElsewhere(error, spare);
  }
  throw error;
}
