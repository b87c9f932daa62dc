// The entry point of a worker thread: it runs tasks from the board until it is terminated.

import { workerData } from "node:worker_threads";
import { Board } from "./board";
import { attachHeap, resetHeap } from "./heap";
import { findJob } from "./job";
import { instantiateKernels } from "./kernels";

export interface WorkerData {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  board: SharedArrayBuffer;
  lane: number;
}

const data = workerData as WorkerData;
const board = new Board(data.board);
instantiateKernels(data.module, data.memory);
attachHeap(data.memory);

for (;;) {
  board.waitForWork();
  const left = board.claim();
  if (left === 0) continue;
  try {
    const { file, name, args, tasks, lanes } = board.read();
    resetHeap(lanes[data.lane]);
    findJob(file, name).run(args, tasks - left);
  } catch (error) {
    board.fail(error);
  }
  board.finish();
}
