// A worker thread runs this file, and with it tasks from the board, until it is terminated.

import { workerData } from "node:worker_threads";
import { Board } from "./board";
import { attachHeap, resetHeap } from "./heap";
import { findJob } from "./job";
import { instantiateKernels } from "./kernels";

/** In the command line's bundle, this is the bundle. */
export const WORKER_FILE = __filename;

export interface WorkerData {
  /** Tells our workers from a caller's, which may load this file too. */
  tralsLane: number;
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  board: SharedArrayBuffer;
}

function serve({ tralsLane, module, memory, board: buffer }: WorkerData): never {
  const board = new Board(buffer);
  instantiateKernels(module, memory);
  attachHeap(memory);
  for (;;) {
    board.waitForWork();
    const left = board.claim();
    if (left === 0) continue;
    try {
      const { file, name, args, tasks, lanes } = board.read();
      resetHeap(lanes[tralsLane]);
      findJob(file, name).run(args, tasks - left);
    } catch (error) {
      board.fail(error);
    }
    board.finish();
  }
}

// Only once the whole file has loaded, and defined its jobs.
if ((workerData as Partial<WorkerData> | null)?.tralsLane !== undefined) setImmediate(serve, workerData as WorkerData);
