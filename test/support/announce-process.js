// Preloaded into each process of a job, in its folder: leaves its pid once it is some passes in, and its costs at exit.
const fs = require("node:fs");

const index = process.env.OMPI_COMM_WORLD_RANK ?? process.env.PMI_RANK;

if (require("node:worker_threads").isMainThread) {
  let passes = 0;
  require("node:diagnostics_channel").subscribe("trals:job", ({ name }) => {
    if (["contractStrip", "visitTile"].includes(name) && ++passes === 30)
      fs.writeFileSync(`pid-${index}`, String(process.pid));
  });
  process.on("exit", () => {
    const read = Number(/^rchar: (\d+)/m.exec(fs.readFileSync("/proc/self/io", "utf8"))[1]);
    fs.writeFileSync(`costs-${index}.json`, JSON.stringify({ read, peak: 1024 * process.resourceUsage().maxRSS }));
  });
}
