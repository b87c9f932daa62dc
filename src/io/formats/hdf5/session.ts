// The HDF5 library runs in a thread for each file. So a signal is heard while it works, a damaged file cannot spoil the
// reading of the next, and its memory is given back before the fit begins.

import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { damaged, TralsError } from "../../../base/errors";
import { excerpt } from "../../../base/excerpt";
import { readAt } from "../../files/io";
import { untilAborted } from "../../../runtime/abort";
import { checkNotBundled } from "../../files/bundling";
import type { OpenFile } from "../open-file";
import { startsWith } from "../sniff";
import type { Library } from "./library";
import type { Method, Reply, Setup } from "./worker";

const SIGNATURE = "\x89HDF\r\n\x1a\n";
const SMALLEST_USER_BLOCK = 512;
/** A pipe in some other format may never end. */
const LARGEST_PIPED_USER_BLOCK = 2 ** 20;
const SHARED_BYTES = 2 ** 21;

/** From the bundle in dist/cli, or from this file's own folder. */
const WORKER = join(__dirname, /[\\/]hdf5$/.test(__dirname) ? "." : "../io/formats/hdf5", "worker.js");

/** Where the superblock is: at the start, or after a user block whose size is a power of two. */
export async function findSuperblock({ input }: OpenFile): Promise<number | undefined> {
  for (let at = 0; !input.isPipe || at <= LARGEST_PIPED_USER_BLOCK; at = Math.max(2 * at, SMALLEST_USER_BLOCK)) {
    if ((await input.reach(at + SIGNATURE.length)) < at + SIGNATURE.length) break;
    if (startsWith(readAt(input, at, SIGNATURE.length), SIGNATURE)) return at;
  }
  return undefined;
}

function libraryFailed({ input }: OpenFile, cause: Error): TralsError {
  const remedy = /EMFILE/.test(cause.message)
    ? "Too many files are open: raise `ulimit -n`."
    : "It needs a thread of its own, and 10G more of addresses: raise `ulimit -u` or `-v`, or set " +
      "NODE_OPTIONS=--disable-wasm-trap-handler.";
  const failure = `The HDF5 library could not run on ${input.name}: ${excerpt(cause.message)}`;
  return new TralsError(`${failure}. ${remedy}`, { cause });
}

export class Session {
  /** Where the library's `share` puts entries. */
  readonly shared = new Uint8Array(new SharedArrayBuffer(SHARED_BYTES));
  /** It aborts the calls. */
  signal: AbortSignal | undefined;
  private readonly worker: Worker;

  private constructor(
    readonly file: OpenFile,
    toOpen: Setup["file"],
  ) {
    this.signal = file.options.signal;
    const workerData: Setup = { file: toOpen, shared: this.shared };
    const resourceLimits = { codeRangeSizeMb: 16, maxYoungGenerationSizeMb: 2 };
    // What the library prints goes to streams that no one reads.
    this.worker = new Worker(WORKER, { workerData, resourceLimits, execArgv: [], stdout: true, stderr: true });
    this.worker.on("error", () => {});
    file.onClose(() => void this.close());
  }

  static async open(file: OpenFile): Promise<Session> {
    const [base, size] = [await findSuperblock(file), await file.size()];
    if (base === undefined) throw damaged(file.input.name, "it is truncated, or has no HDF5 superblock");
    checkNotBundled();
    let session: Session;
    try {
      session = new Session(file, { fd: file.input.fd, size, base });
    } catch (cause) {
      throw libraryFailed(file, cause as Error);
    }
    await session.reply();
    return session;
  }

  /** One call at a time. */
  call<M extends Method>(method: M, ...args: Parameters<Library[M]>): Promise<ReturnType<Library[M]>> {
    this.worker.postMessage([method, args]);
    return this.reply() as Promise<ReturnType<Library[M]>>;
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private async reply(): Promise<unknown> {
    const { name } = this.file.input;
    const signal = this.signal;
    this.worker.ref();
    const [reply] = (await untilAborted(once(this.worker, "message"), signal).catch((cause: Error) => {
      signal?.throwIfAborted();
      throw libraryFailed(this.file, cause);
    })) as [Reply];
    this.worker.unref();
    if ("failure" in reply) throw damaged(name, `HDF5 reports "${excerpt(reply.failure)}"`);
    return reply.value;
  }
}
