import { accessSync, closeSync, constants, fstatSync, openSync, readdirSync, writeSync } from "node:fs";
import type { BigIntStats } from "node:fs";
import { Socket } from "node:net";
import { dirname, join, sep } from "node:path";
import type { Writable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import { OutputRefused, TralsError, UsageError } from "../../base/errors";
import { formatBytes, printable } from "../../base/text";
import { untilAborted } from "../../runtime/abort";
import { inputName, isDescriptor } from "./input";
import { attempt, errorCode, explain, MAX_TRANSFER_BYTES, STDERR, STDOUT, unlessCode } from "./io";
import { checkWritableFolder, resolveTarget, sameFile, statIfPresent, statInput } from "./paths";
import { hearsOfClosing, isFifo, mayUseSocket, poll } from "./pipes";
import { freeBytes } from "./space";
import { descriptorWriter, replaceFile, type Produce } from "./staging";

/** The reader of stdout has had enough, as `head` does. To a command, that is no failure. */
export class StdoutClosed extends TralsError {
  override readonly code = "EPIPE";
}

export const isStdout = (path: string): boolean => ["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].includes(path);

/** The number of the descriptor that `path` stands for, if it stands for one. */
const descriptorOf = (path: string): number | undefined =>
  path === "/dev/stderr" ? STDERR : isDescriptor(path) ? Number(/\d*$/.exec(path)![0]) : undefined;

/** Whether `path` is a descriptor, a pipe or a device. Such an output takes only bytes, and nothing belongs beside it. */
export function isStream(path: string): boolean {
  if (isStdout(path) || descriptorOf(path) !== undefined) return true;
  const stats = statInput(path);
  return stats !== undefined && !stats.isFile() && !stats.isDirectory();
}

/** Refuses an existing file that is one of the inputs, or one of the files of an input folder, under any name. */
function refuseInputs(existing: BigIntStats, inputs: string[], label: string): void {
  for (const input of inputs) {
    const files = statInput(input)?.isDirectory() ? readdirSync(input).map((name) => join(input, name)) : [input];
    const same = files.find((file) => sameFile(existing, statInput(file)));
    if (same) throw new OutputRefused(`${label} would overwrite the input ${inputName(same)}. Choose another path.`);
  }
}

function checkNewFile(target: string, inputs: string[], label: string): void {
  const parent = dirname(target);
  if (!statIfPresent(parent)) {
    throw new TralsError(`${label} is in ${printable(parent)}, which does not exist. Create that folder first.`, {
      code: "ENOENT",
    });
  }
  const ring = inputs.find((input) => statInput(input)?.isDirectory() && target.startsWith(resolveTarget(input) + sep));
  if (ring) throw new OutputRefused(`${label} is inside the input ring ${printable(ring)}. Choose a path outside it.`);
  checkWritableFolder(parent);
}

/** Refuses, before any long work, a `path` that `writeOutput` could not or must not write. `flag` is how it was given. */
export function checkFileTarget(path: string, inputs: string[], flag: string): void {
  if (typeof path !== "string") throw new UsageError(`${flag} must be a string: a path, or - for stdout.`);
  const label = `${flag} ${printable(path)}`;
  attempt(`write ${label}`, () => {
    const existing = isStdout(path) ? fstatSync(STDOUT, { bigint: true }) : statIfPresent(path);
    if (existing?.isDirectory() || path.endsWith("/") || path.endsWith(sep)) {
      throw new OutputRefused(`${label} is a folder. Name a file to write.`);
    }
    if (existing?.isFile() || existing?.isFIFO()) refuseInputs(existing, inputs, label);
    if (isStdout(path)) return;
    if (existing) accessSync(path, constants.W_OK);
    if (!existing || existing.isFile()) checkNewFile(resolveTarget(path), inputs, label);
  });
}

/** Refuses a file at or inside the ring that the same run writes, which would replace it. */
export function checkSeparate(file: string, fileFlag: string, ring: string, ringFlag: string): void {
  if (isStdout(file) && isStdout(ring))
    throw new UsageError(`${fileFlag} and ${ringFlag} would both write to stdout. Give one of them a file.`);
  if (isStream(ring)) return;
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
    const free = freeBytes(dirname(resolveTarget(path)));
    if (bytes <= free) return;
    const sizes = `${formatBytes(bytes)}, but its disk has ${formatBytes(free)} free`;
    throw new TralsError(`${printable(path)} would take ${sizes}. ${remedy}, or use another disk.`, { code: "ENOSPC" });
  });
}

async function writeToStream(stream: Writable, produce: Produce, signal?: AbortSignal): Promise<void> {
  // A failed write reaches its callback first, and then comes again as an event that would crash the process.
  const ignore = (): void => {};
  stream.on("error", ignore);
  try {
    await produce(async (bytes) => {
      for (let done = 0; done < bytes.length; done += MAX_TRANSFER_BYTES) {
        const written = new Promise<void>((resolve, reject) => {
          stream.write(bytes.subarray(done, done + MAX_TRANSFER_BYTES), (error) => (error ? reject(error) : resolve()));
        });
        await untilAborted(written, signal);
      }
      await nextTurn();
    });
  } finally {
    await nextTurn();
    stream.off("error", ignore);
  }
}

/** Node's stream for a redirected stdout ignores short writes, as on a full disk, so files get the descriptor. */
const writeToStdout = (produce: Produce, signal?: AbortSignal): Promise<void> =>
  fstatSync(STDOUT).isFile()
    ? produce(descriptorWriter(STDOUT, "stdout"))
    : writeToStream(process.stdout, produce, signal);

async function writeToFifo(path: string, produce: Produce, signal?: AbortSignal): Promise<void> {
  const open = (): number => openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
  // ENXIO says that there is no reader yet.
  const fd = await poll(() => unlessCode(["ENXIO"], open), signal);
  if (mayUseSocket() && hearsOfClosing()) {
    const pipe = new Socket({ fd, readable: false, writable: true });
    return writeToStream(pipe, produce, signal).finally(() => pipe.destroy());
  }
  return produce(async (bytes) => {
    for (let done = 0; done < bytes.length;) {
      const rest = bytes.subarray(done, done + MAX_TRANSFER_BYTES);
      done += await poll(() => unlessCode(["EAGAIN"], () => writeSync(fd, rest)), signal);
    }
  }).finally(() => closeSync(fd));
}

async function writeToPath(path: string, produce: Produce, signal?: AbortSignal): Promise<void> {
  const [existing, fd] = [statIfPresent(path), descriptorOf(path)];
  // The shell has opened such a file, perhaps to append to it.
  if (existing?.isFile() && fd !== undefined) return produce(descriptorWriter(fd, printable(path)));
  if (!existing || existing.isFile()) return replaceFile(resolveTarget(path), printable(path), produce);
  if (isFifo(existing)) return writeToFifo(path, produce, signal);
  const device = openSync(path, constants.O_WRONLY);
  return produce(descriptorWriter(device, printable(path))).finally(() => closeSync(device));
}

/**
 * Writes what `produce` passes to `write`. A file appears whole or not at all; stdout (`-`), pipes and devices get the
 * bytes as they come. Await each write, after which its bytes may be reused. `signal` aborts the waits for a reader.
 */
export async function writeOutput(path: string, produce: Produce, signal?: AbortSignal): Promise<void> {
  try {
    await (isStdout(path) ? writeToStdout(produce, signal) : writeToPath(path, produce, signal));
  } catch (error) {
    throw isStdout(path) ? explainStdout(error) : explain(error, `write ${printable(path)}`);
  }
}

/** The error to throw for a failed write to stdout. */
export function explainStdout(error: unknown): Error {
  const explained = explain(error, "write stdout");
  return errorCode(error) === "EPIPE" ? new StdoutClosed(explained.message, { cause: error }) : explained;
}
