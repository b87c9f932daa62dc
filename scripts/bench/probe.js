// Preloaded into the process under test. At exit it writes what it saw as JSON to descriptor 3.

const { subscribe } = require("node:diagnostics_channel");
const { writeSync } = require("node:fs");
const { isMainThread } = require("node:worker_threads");

const product = (sizes) => sizes.reduce((total, size) => total * size, 1);

if (isMainThread) {
  const contractions = [];
  let firstPass;
  let lastJob;
  let parallelSeconds = 0;

  subscribe("trals:job", ({ name, tasks, args, seconds }) => {
    const now = performance.now() / 1000;
    if (name === "contractStrip") {
      const { factor, x } = args;
      const rows = product(factor.shape.filter((_, axis) => !x.labels.includes(factor.labels[axis])));
      contractions.push({ entries: product(x.shape), operations: 2 * rows * product(x.shape), seconds });
      firstPass ??= now - seconds;
    }
    if (firstPass !== undefined && tasks > 1) parallelSeconds += seconds;
    lastJob = now;
  });

  process.on("exit", () => {
    const passes = contractions.filter(({ entries }) => entries === contractions[0].entries);
    const total = (field) => passes.reduce((sum, pass) => sum + pass[field], 0);
    const seen = {
      peakMb: process.resourceUsage().maxRSS / 1024,
      passGflops: total("operations") / total("seconds") / 1e9,
      serialShare: 1 - parallelSeconds / (lastJob - firstPass),
    };
    writeSync(3, JSON.stringify(seen));
  });
}
