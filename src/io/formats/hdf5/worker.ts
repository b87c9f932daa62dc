import { parentPort, workerData } from "node:worker_threads";
import { causeOf, Library, type FileToOpen } from "./library";

export interface Setup {
  file: FileToOpen;
  shared: Uint8Array;
}

export type Method = keyof Library;
export type Reply = { value: unknown } | { failure: string };

function reply(work: () => unknown): void {
  try {
    parentPort!.postMessage({ value: work() } satisfies Reply);
  } catch (error) {
    parentPort!.postMessage({ failure: causeOf(error) } satisfies Reply);
  }
}

/** The first reply says whether the file opened, and each later one answers a call. */
async function serve({ file, shared }: Setup): Promise<void> {
  // The build for browsers, unlike h5wasm/node, sees nothing of the disk.
  const h5wasm = await import("h5wasm-current");
  await h5wasm.ready;
  let library: Record<Method, (...args: never[]) => unknown>;
  reply(() => void (library = new Library(h5wasm, file, shared)));
  parentPort!.on("message", ([method, args]: [Method, never[]]) => reply(() => library[method](...args)));
}

void serve(workerData as Setup);
