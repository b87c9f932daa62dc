import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  openSync,
  readdirSync,
  statfsSync,
  type BigIntStats,
} from "node:fs";
import { Socket } from "node:net";
import { dirname, join, sep } from "node:path";
import type { Writable } from "node:stream";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { TralsError, UsageError } from "../base/errors";
import { formatBytes, printable } from "../base/text";
import { inputName } from "./input";
import { attempt, errorCode, explain, MAX_TRANSFER_BYTES } from "./io";
import { checkWritableFolder, resolveTarget, sameFile, statIfPresent, statInput } from "./paths";
import { descriptorWriter, replaceFile, type Produce } from "./staging";

const STDOUT = 1;
const READER_POLL_MS = 20;

export const isStdout = (path: string): boolean => ["-", "/dev/stdout", "/dev/fd/1"].includes(path);

/** Refuses an existing file that is one of the inputs, or one of the files of an input folder, under any name. */
function refuseInputs(existing: BigIntStats, inputs: string[], label: string): void {
  for (const input of inputs) {
    const files = statInput(input)?.isDirectory() ? readdirSync(input).map((name) => join(input, name)) : [input];
    const same = files.find((file) => sameFile(existing, statInput(file)));
    if (same) throw new TralsError(`${label} would overwrite the input ${inputName(same)}. Choose another path.`);
  }
}

function checkNewFile(target: string, inputs: string[], label: string): void {
  const parent = dirname(target);
  if (!statIfPresent(parent)) {
    throw new TralsError(`${label} is in ${printable(parent)}, which does not exist. Create that folder first.`);
  }
  const ring = inputs.find((input) => statInput(input)?.isDirectory() && target.startsWith(resolveTarget(input) + sep));
  if (ring) throw new TralsError(`${label} is inside the input ring ${printable(ring)}. Choose a path outside it.`);
  checkWritableFolder(parent);
}

/** Refuses, before any long work, a `path` that `writeOutput` could not or must not write. `flag` is how it was given. */
export function checkFileTarget(path: string, inputs: string[], flag: string): void {
  const label = `${flag} ${printable(path)}`;
  attempt(`write ${label}`, () => {
    const existing = isStdout(path) ? fstatSync(STDOUT, { bigint: true }) : statIfPresent(path);
    if (existing?.isDirectory() || path.endsWith("/") || path.endsWith(sep)) {
      throw new TralsError(`${label} is a folder. Name a file to write.`);
    }
    if (existing?.isFile() || existing?.isFIFO()) refuseInputs(existing, inputs, label);
    if (isStdout(path)) return;
    if (existing) accessSync(path, constants.W_OK);
    if (!existing || existing.isFile()) checkNewFile(resolveTarget(path), inputs, label);
  });
}

/** Refuses a file at or inside the ring that the same run writes, which would replace it. */
export function checkSeparate(file: string, fileFlag: string, ring: string, ringFlag: string): void {
  const [inner, outer] = attempt(`write ${printable(file)}`, () => [resolveTarget(file), resolveTarget(ring)]);
  if (!`${inner}${sep}`.startsWith(`${outer}${sep}`)) return;
  throw new UsageError(
    `${fileFlag} ${printable(file)} is within the ring that ${ringFlag} writes. Choose a path outside it.`,
  );
}

/** Refuses a file of `bytes` that the disk has no room for. */
export function checkFileSpace(path: string, bytes: number, remedy: string): void {
  attempt(`write ${printable(path)}`, () => {
    if (isStdout(path) || statIfPresent(path)?.isFile() === false) return;
    const { bavail, bsize, blocks } = statfsSync(dirname(resolveTarget(path)));
    if (blocks === 0 || bytes <= bavail * bsize) return;
    const sizes = `${formatBytes(bytes)}, but its disk has ${formatBytes(bavail * bsize)} free`;
    throw new TralsError(`${printable(path)} would take ${sizes}. ${remedy}, or use another disk.`);
  });
}

async function writeToStream(stream: Writable, produce: Produce): Promise<void> {
  // A failed write reaches its callback first, and then comes again as an event that would crash the process.
  const ignore = (): void => {};
  stream.on("error", ignore);
  try {
    await produce(async (bytes) => {
      for (let done = 0; done < bytes.length; done += MAX_TRANSFER_BYTES) {
        await new Promise<void>((resolve, reject) => {
          stream.write(bytes.subarray(done, done + MAX_TRANSFER_BYTES), (error) => (error ? reject(error) : resolve()));
        });
      }
      await nextTurn();
    });
  } finally {
    await nextTurn();
    stream.off("error", ignore);
  }
}

/** Node's stream for a redirected stdout ignores short writes, as on a full disk, so files get the descriptor. */
const writeToStdout = (produce: Produce): Promise<void> =>
  fstatSync(STDOUT).isFile() ? produce(descriptorWriter(STDOUT, "stdout")) : writeToStream(process.stdout, produce);

/** Polls for a reader, because a blocking open could not be interrupted. */
async function openFifo(path: string): Promise<number> {
  for (;;) {
    try {
      return openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
    } catch (error) {
      if (errorCode(error) !== "ENXIO") throw error;
      await sleep(READER_POLL_MS);
    }
  }
}

async function writeToPath(path: string, name: string, produce: Produce): Promise<void> {
  const existing = statIfPresent(path);
  if (!existing || existing.isFile()) return replaceFile(resolveTarget(path), name, produce);
  if (existing.isFIFO()) {
    const pipe = new Socket({ fd: await openFifo(path), readable: false, writable: true });
    return writeToStream(pipe, produce).finally(() => pipe.destroy());
  }
  const device = openSync(path, constants.O_WRONLY);
  return produce(descriptorWriter(device, name)).finally(() => closeSync(device));
}

/**
 * Writes what `produce` passes to `write`. A file appears whole or not at all; stdout (`-`), pipes and devices get the
 * bytes as they come. Await each write, after which its bytes may be reused. EPIPE is thrown as it is.
 */
export async function writeOutput(path: string, produce: Produce): Promise<void> {
  const name = isStdout(path) ? "stdout" : printable(path);
  try {
    await (isStdout(path) ? writeToStdout(produce) : writeToPath(path, name, produce));
  } catch (error) {
    throw explain(error, `write ${name}`);
  }
}
