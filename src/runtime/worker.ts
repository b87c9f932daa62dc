import { attachHeap, resetHeap } from "./heap";
import type { WorkerSetup } from "./host";
import { findJob } from "./job";
import { instantiateKernels } from "./kernels";
import { TaskQueue } from "./task-queue";

/** Runs tasks from the queue, until this thread is terminated. */
export function serve({ lane, module, memory, queueBuffer, serving }: WorkerSetup): never {
  const queue = new TaskQueue(queueBuffer);
  instantiateKernels(module, memory);
  let known = memory.buffer.byteLength;
  attachHeap(memory);
  Atomics.store(serving, 0, 1);
  for (;;) {
    queue.waitForWork();
    const left = queue.claim();
    if (left === 0) continue;
    try {
      const { name, args, tasks, lanes } = queue.read();
      if (lanes[0].end > known) {
        memory.grow(0); // Makes this thread see that the main one has grown it.
        attachHeap(memory);
        known = lanes[0].end;
      }
      resetHeap(lanes[lane]);
      findJob(name).run(args, tasks - left);
    } catch (error) {
      queue.fail(error);
    }
    queue.finish();
  }
}
