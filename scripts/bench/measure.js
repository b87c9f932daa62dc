// Times whole processes: ours, and the Python peers'.

const { spawnSync } = require("node:child_process");
const { mkdtempSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const path = require("node:path");

const BIN = path.join(__dirname, "../../bin/trals.js");
const PYTHON = process.env.PYTHON ?? "python3";

/** OpenBLAS picks its best kernel only when these are unset. */
const env = { ...process.env, OPENBLAS_CORETYPE: undefined, OPENBLAS_L2_SIZE: undefined, PYTHONDONTWRITEBYTECODE: "1" };

function run(command, args) {
  const began = performance.now();
  const result = spawnSync(command, args.map(String), {
    env,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  if (result.status !== 0) throw new Error(`${command} ${args.join(" ")} failed: ${result.error ?? result.stderr}`);
  return { ...result, seconds: (performance.now() - began) / 1000 };
}

const trals = (args) => run(process.execPath, [BIN, ...args]);

/** The run of median time among `repeats` of `trals decompose`, from start to exit, with its report and the probe's figures. */
function timeDecompose(file, flags, repeats) {
  const folder = mkdtempSync(path.join(tmpdir(), "trals-bench-"));
  const args = [
    "-r",
    path.join(__dirname, "probe.js"),
    BIN,
    "decompose",
    file,
    ...flags,
    "--out",
    path.join(folder, "ring"),
    "--json",
  ];
  try {
    const runs = Array.from({ length: repeats }, () => run(process.execPath, args));
    const { seconds, stdout, output } = runs.sort((a, b) => a.seconds - b.seconds)[(repeats - 1) >> 1];
    return { seconds, report: JSON.parse(stdout), ...JSON.parse(output[3]) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const canImport = (modules) => spawnSync(PYTHON, ["-c", `import ${modules}`], { env }).status === 0;

const peerSeconds = (peer, file, rank) =>
  JSON.parse(run(PYTHON, [path.join(__dirname, "peers.py"), peer, file, rank]).stdout).seconds;

/** The micro-kernel's best GFLOP/s on one thread, with its operands in L1. */
async function microkernelRate() {
  const { withRuntime } = require("../../dist/runtime/runtime");
  return withRuntime({ serial: 0, task: 0 }, { threads: 1 }, () => {
    const { kernels } = require("../../dist/runtime/kernels");
    const rates = Array.from({ length: 9 }, () => {
      const began = performance.now();
      return kernels.exerciseMicrokernel(200000) / (performance.now() - began) / 1e6;
    });
    return Math.max(...rates);
  });
}

module.exports = { trals, timeDecompose, canImport, peerSeconds, microkernelRate };
