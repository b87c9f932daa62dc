// Preloaded into the binary: prints a dot on stderr when it has mostly waited for a while, as on a pipe.
const { performance } = require("node:perf_hooks");

let before = performance.eventLoopUtilization();
setInterval(() => {
  if (performance.eventLoopUtilization(before).utilization < 0.5) require("node:fs").writeSync(2, ".");
  before = performance.eventLoopUtilization();
}, 100).unref();
