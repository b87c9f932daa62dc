// Times whole processes: ours, and the Python peers'.

const { spawnSync } = require("node:child_process");
const { closeSync, mkdtempSync, openSync, readSync, rmSync } = require("node:fs");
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

const median = (values) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];

const trals = (args, node = { file: process.execPath }) => run(node.file, [BIN, ...args]);

/** The JSON that a script of this folder prints. */
const python = (script, ...args) => JSON.parse(run(PYTHON, [path.join(__dirname, script), ...args]).stdout);

const nodeAt = (file) => ({ file, version: run(file, ["-p", "process.versions.node"]).stdout.trim() });

/** Reads a file through, so that no timed run is the one that fetches it from the disk. */
function cache(file) {
  const [descriptor, chunk] = [openSync(file), Buffer.allocUnsafe(1 << 22)];
  while (readSync(descriptor, chunk) > 0);
  closeSync(descriptor);
}

/** The run of median time among `repeats` of `trals decompose`, from start to exit, with its report and the probe's figures. */
function timeDecompose(file, flags, repeats, node = { file: process.execPath }, bin = BIN) {
  const folder = mkdtempSync(path.join(tmpdir(), "trals-bench-"));
  const args = [
    "-r",
    path.join(__dirname, "probe.js"),
    bin,
    "decompose",
    file,
    ...flags,
    "--out",
    path.join(folder, "ring"),
    "--json",
  ];
  try {
    cache(file);
    const runs = Array.from({ length: repeats }, () => run(node.file, args));
    const { seconds, stdout, output } = runs.sort((a, b) => a.seconds - b.seconds)[(repeats - 1) >> 1];
    return { seconds, report: JSON.parse(stdout), ...JSON.parse(output[3]) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const canImport = (modules) => spawnSync(PYTHON, ["-c", `import ${modules}`], { env }).status === 0;

const peerTimes = new Map();

/** The median of `repeats` timings of a peer's loading and 20 sweeps. A case is timed once, so that all tables share its figure. */
function peerSeconds(peer, file, rank, repeats = 1) {
  const key = [peer, file, rank].join();
  if (!peerTimes.has(key)) {
    cache(file);
    const once = () => python("peers.py", peer, file, rank).seconds;
    peerTimes.set(key, median(Array.from({ length: repeats }, once)));
  }
  return peerTimes.get(key);
}

const microkernelRate = (node) => Number(run(node.file, [path.join(__dirname, "microkernel.js")]).stdout);

module.exports = {
  BIN,
  PYTHON,
  run,
  median,
  trals,
  python,
  nodeAt,
  timeDecompose,
  canImport,
  peerSeconds,
  microkernelRate,
};
