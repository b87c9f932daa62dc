const { spawn, spawnSync } = require("node:child_process");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");

const ROOT = path.join(__dirname, "../..");
const BIN = path.join(ROOT, "bin/trals.js");

const fixture = (name) => path.join(ROOT, "fixtures", name);

/** Runs the real binary to its end. */
const trals = (args, options = {}) =>
  spawnSync(process.execPath, [BIN, ...args.map(String)], { encoding: "utf8", ...options });

function tralsJson(args, options) {
  const { status, stdout, stderr } = trals([...args, "--json"], options);
  if (status !== 0) throw new Error(`trals exited with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** Runs a bash command line in which `trals` is the real binary. */
const shell = (line, cwd) =>
  spawnSync("bash", ["-c", `set -o pipefail; trals() { "$NODE" "$BIN" "$@"; }; ${line}`], {
    cwd,
    encoding: "utf8",
    env: { ...process.env, NODE: process.execPath, BIN },
  });

/** Starts Node, and returns the process with a promise of how it ended. */
function startNode(args, options) {
  const child = spawn(process.execPath, args.map(String), options);
  let stderr = "";
  child.stderr.on("data", (text) => (stderr += text));
  return {
    child,
    ended: new Promise((resolve) => child.on("close", (status, signal) => resolve({ status, signal, stderr }))),
  };
}

/** Starts an endless fit of the sample tensor, and resolves once it is some sweeps in. */
async function underWay(out, ...flags) {
  const announce = path.join(__dirname, "announce-passes.js");
  const fit = ["decompose", fixture("ripples.npy"), "--rank", 3, "--iterations", 1e9, "--out", out, "--quiet"];
  const run = startNode(["-r", announce, BIN, ...fit, ...flags]);
  const passes = (count) =>
    new Promise((resolve) => run.child.stdout.on("data", (dots) => (count -= dots.length) < 0 && resolve()));
  await passes(30);
  return { ...run, passes };
}

/** Waits until `condition` gives something, and returns that. */
async function until(condition) {
  for (;;) {
    const found = await condition();
    if (found) return found;
    await sleep(10);
  }
}

module.exports = { underWay, until, ROOT, BIN, fixture, trals, tralsJson, shell, startNode };
