const { isMainThread } = require("node:worker_threads");
const { defineJob } = require("../../dist/runtime/job");

/** Dawdles on the main thread until a worker takes a task, and fails there. */
exports.failInWorker = defineJob(__filename, "failInWorker", ({ how }) => {
  if (isMainThread) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  else if (how === "exit") process.exit(3);
  else throw new RangeError("out of luck");
});
