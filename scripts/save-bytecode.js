// The build's last step. It runs a tiny fit, so that V8 has compiled what a fit needs, and saves that beside the bundle.

const { mkdtempSync, renameSync, rmSync, writeFileSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { BYTECODE, loadBundle } = require("../bin/bundle");

// Bytecode holds only under the flags that it was saved with, and the command loads it before it sets this one.
process.env.TRALS_REVECTORIZE = "0";

async function save(folder) {
  const { main, script } = loadBundle();
  const [tensor, ring, saved] = ["x.npy", "x.tr", "bytecode"].map((name) => join(folder, name));
  const trals = (...args) => main([process.execPath, "trals", ...args, "--rank", "2", "--quiet"]);
  await trals("generate", "--shape", "9,9,9", "--noise", "0.1", "--out", tensor);
  await trals("decompose", tensor, "--out", ring);
  writeFileSync(saved, script.createCachedData());
  renameSync(saved, BYTECODE);
  // A machine that can build trals need not be one that can run it.
  process.exitCode = 0;
}

// V8 checks only the source's length, so bytecode of an earlier bundle must not outlive it.
rmSync(BYTECODE, { force: true });
const folder = mkdtempSync(join(dirname(BYTECODE), "warm-"));
void save(folder).finally(() => rmSync(folder, { recursive: true }));
