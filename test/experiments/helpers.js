const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { npyBytes, tempFile } = require("../support/files");

const ROOT = path.join(__dirname, "../..");
const BIN = path.join(ROOT, "bin/trals.js");

const node = (...args) => spawnSync(process.execPath, args, { encoding: "utf8" });

/** A file of entries with no pattern. `phase` changes them all. */
function dataFile(shape, name, phase = 0) {
  const values = Array.from({ length: shape.reduce((a, b) => a * b) }, (_, i) => Math.sin(i * i + phase));
  return tempFile(npyBytes({ values, shape }), name);
}

const read = (folder, name) => fs.readFileSync(path.join(folder, name), "utf8");

module.exports = { BIN, ROOT, dataFile, node, read };
