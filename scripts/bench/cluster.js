// The benchmark's sections on --mpi. They need Open MPI, and Linux for the count of bytes.

const { spawnSync } = require("node:child_process");
const { readFileSync } = require("node:fs");
const path = require("node:path");
const { BIN, median, run } = require("./measure");

const ON_LOOPBACK = [
  "--allow-run-as-root",
  "--oversubscribe",
  "--mca",
  "pml",
  "ob1",
  "--mca",
  "btl_tcp_if_include",
  "lo",
];

function hasOpenMpi() {
  const has = /Open MPI/.test(spawnSync("mpirun", ["--version"]).stdout);
  if (!has) console.error("Skipped: Open MPI's mpirun is not on the PATH.");
  return has;
}

const fitArguments = (file, flags, { scratch }) => [
  BIN,
  "decompose",
  file,
  ...flags,
  "--out",
  path.join(scratch, "ring"),
  "--quiet",
];

const mpirun = (processes, transport, args) =>
  run("mpirun", [
    ...ON_LOOPBACK,
    "--mca",
    "btl",
    `self,${transport}`,
    "-n",
    processes,
    ...args,
    "--threads",
    1,
    "--mpi",
  ]);

/** Two processes of one thread against one process of two, from the launch to the exit, taking turns. */
function* mpiSpeed(setting) {
  if (!hasOpenMpi()) return;
  const file = setting.find("464x464x464-rank5");
  for (const node of setting.nodes) {
    for (const method of ["auto", "qr", "qrne"]) {
      const args = fitArguments(file, ["--rank", 5, "--method", method], setting);
      const rounds = Array.from({ length: setting.repeats }, () => [
        run(node.file, [...args, "--threads", 2]),
        ...["vader", "tcp"].map((transport) => mpirun(2, transport, [node.file, ...args])),
      ]);
      const [alone, shared, tcp] = [0, 1, 2].map((way) => median(rounds.map((round) => round[way].seconds)));
      yield {
        Case: `464x464x464, rank 5, ${method}`,
        Node: node.version,
        "Two threads, s": alone.toFixed(2),
        "Two processes, in such runs": (shared / alone).toFixed(2),
        "Over TCP": (tcp / alone).toFixed(2),
      };
    }
  }
}

const loopbackBytes = () => Number(/^\s*lo:\s*(\d+)/m.exec(readFileSync("/proc/net/dev", "utf8"))[1]);

/** What ten more sweeps add to the loopback's count, with TCP's own headers. */
function* mpiTraffic(setting) {
  if (!hasOpenMpi()) return;
  for (const [length, rank, processes, method] of [
    [215, 5, 2, "ne"],
    [464, 5, 2, "ne"],
    [464, 5, 2, "qr"],
    [464, 5, 4, "ne"],
    [464, 10, 4, "ne"],
  ]) {
    const file = setting.find(`${length}x${length}x${length}-rank5`);
    const [few, more] = [2, 12].map((sweeps) => {
      const before = loopbackBytes();
      const flags = ["--rank", rank, "--method", method, "--iterations", sweeps];
      mpirun(processes, "tcp", [process.execPath, ...fitArguments(file, flags, setting)]);
      return loopbackBytes() - before;
    });
    yield {
      Case: `${length}³, rank ${rank}, ${method}`,
      Processes: processes,
      "kB a sweep": ((more - few) / 10e3).toFixed(0),
      "Of which right-hand sides": ((2 * (processes - 1) * 8 * 3 * length * rank ** 2) / 1e3).toFixed(0),
    };
  }
}

module.exports = { mpiSpeed, mpiTraffic };
