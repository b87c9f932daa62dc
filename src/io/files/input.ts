import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { isatty } from "node:tty";
import { TralsError } from "../../base/errors";
import { printable } from "../../base/text";
import { attempt, readAt, STDIN } from "./io";
import { isFifo } from "./pipes";
import { Spool } from "./spool";

/** Bytes whose start can be read: a file, a pipe or a member of an archive. */
export interface Source {
  /** Printable, for messages. */
  name: string;
  /** The first `count` bytes, or all of them if there are fewer. */
  head(count: number): Promise<Buffer>;
}

/** A file or a pipe, made to look alike: `fd` can be read at any position that `reach` has passed. */
export interface Input extends Source {
  fd: number;
  isPipe: boolean;
  /** The number of bytes that can be read, once that is at least `count` or the input has ended. */
  reach(count: number, signal?: AbortSignal): Promise<number>;
  close(): void;
}

/** The device paths count too, because they cannot be opened when stdin is a socket. */
export const isStdin = (path: string): boolean => ["-", "/dev/stdin", "/dev/fd/0"].includes(path);

/** Whether `path` stands for a descriptor that the process was given, as `-` and `<(…)` do. */
export const isDescriptor = (path: string): boolean => isStdin(path) || /^\/(dev|proc\/self)\/fd\/\d+$/.test(path);

export const inputName = (path: string): string => (isStdin(path) ? "stdin" : printable(path));

function release(fd: number): void {
  if (fd !== STDIN) closeSync(fd);
}

function adopt(fd: number, path: string, signal?: AbortSignal): Omit<Input, keyof Source> {
  const [name, stats] = [inputName(path), fstatSync(fd)];
  if (stats.isFile()) return { fd, isPipe: false, reach: () => Promise.resolve(stats.size), close: () => release(fd) };
  if (isFifo(stats) || stats.isSocket()) {
    const spool = new Spool(fd, name, isDescriptor(path));
    const reach: Input["reach"] = (count, own = signal) => spool.reach(count, own);
    return { fd: spool.fd, isPipe: true, reach, close: () => spool.close() };
  }
  if (stats.isDirectory())
    throw new TralsError(`${name} is a folder, not a file. Name a tensor's file, such as a .npy.`, { code: "EISDIR" });
  const kind = isatty(fd) ? "a terminal" : "empty or a device";
  throw new TralsError(`${name} is ${kind}. Name a tensor's file, or pipe one in.`);
}

export const withHead = (input: Omit<Input, "head">): Input => ({
  ...input,
  head: async (count) => readAt(input, 0, Math.min(count, await input.reach(count))),
});

/** Opens a path, or stdin for `-`. `signal` aborts the waits for a pipe, unless `reach` is given another. */
export function openInput(path: string, signal?: AbortSignal): Input {
  const name = inputName(path);
  const contents = attempt(`read ${name}`, () => {
    // Without O_NONBLOCK, opening a FIFO blocks until it has a writer.
    const fd = isStdin(path) ? STDIN : openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      return adopt(fd, path, signal);
    } catch (error) {
      release(fd);
      throw error;
    }
  });

  return withHead({ ...contents, name });
}

/** Opens `path` for the duration of `use`. */
export async function withInput<T>(path: string, use: (input: Input) => Promise<T>, signal?: AbortSignal): Promise<T> {
  const input = openInput(path, signal);
  try {
    return await use(input);
  } finally {
    input.close();
  }
}
