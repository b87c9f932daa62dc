const { isMainThread } = require("node:worker_threads");
const { float64sAt } = require("../../dist/runtime/heap");
const { defineJob } = require("../../dist/runtime/job");

const dawdle = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);

/** Dawdles on the main thread until a worker takes a task, and fails there. */
exports.failInWorker = defineJob(__filename, "failInWorker", ({ how }) => {
  if (isMainThread) dawdle();
  else if (how === "exit") process.exit(3);
  else throw new RangeError("out of luck");
});

/** The same, but the worker sets the number at the address `mark`. */
exports.markInWorker = defineJob(__filename, "markInWorker", ({ mark }) => {
  if (isMainThread) dawdle();
  else float64sAt(mark, 1)[0] = 1;
});
