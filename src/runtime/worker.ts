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
  /** One word, which the worker sets before it takes any task. */
  serving: Int32Array;
}

function serve({ tralsLane, module, memory, board: buffer, serving }: WorkerData): never {
  const board = new Board(buffer);
  instantiateKernels(module, memory);
  let known = memory.buffer.byteLength;
  attachHeap(memory);
  Atomics.store(serving, 0, 1);
  for (;;) {
    board.waitForWork();
    const left = board.claim();
    if (left === 0) continue;
    try {
      const { file, name, args, tasks, lanes } = board.read();
      if (lanes[0].end > known) {
        memory.grow(0); // Makes this thread see that the main one has grown it.
        attachHeap(memory);
        known = lanes[0].end;
      }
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
