// Jobs that only tests run. A worker that starts from this file knows them as well as the library's own.
const threads = require("node:worker_threads");

const { isMainThread, workerData, Worker } = threads;
const { defineJob } = require(isMainThread ? "../../dist/runtime/job" : "../../dist/host/node/worker");

const dawdle = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);

/** Stands in for `Worker`. */
exports.TestWorker = function (_, options) {
  return new Worker(__filename, options);
};

/** Dawdles on the main thread until a worker takes a task, and fails there. */
exports.failInWorker = defineJob("failInWorker", ({ how }) => {
  if (isMainThread) dawdle();
  else if (how === "exit") process.exit(3);
  else throw new RangeError("out of luck");
});

/** The same, but the worker sets the number at the address `mark`. */
exports.markInWorker = defineJob("markInWorker", ({ mark }) => {
  if (isMainThread) dawdle();
  else new Float64Array(workerData.memory.buffer, mark, 1)[0] = 1;
});
