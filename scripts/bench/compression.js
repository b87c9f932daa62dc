// `trals compress` beside tthresh and zfp, where they are on the PATH.

const { spawnSync } = require("node:child_process");
const { mkdtempSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const path = require("node:path");
const { python, timeDecompose, trals } = require("./measure");

/** tthresh takes minutes for each error on the video, so that runs alone. */
const CASES = [
  ["jasper", [0.09, 0.04, 0.01]],
  ["Kinetic", [0.03, 0.02]],
  ["COVID19_data", [0.2]],
  ["anatomical", [0.1, 0.01]],
  ["example4d", [0.1]],
  ["video", [0.15], false],
];

const isInstalled = (program) => spawnSync(program, ["-h"]).error === undefined;

function timeCompress(file, error, node) {
  const folder = mkdtempSync(path.join(tmpdir(), "trals-bench-"));
  const out = path.join(folder, "x.trz");
  try {
    const { seconds, stdout } = trals(["compress", file, "--max-error", error, "--out", out, "--json"], node);
    const slice = trals(["decompress", out, "--slice", "...,0", "--out", path.join(folder, "slice.npy")], node);
    return { ...JSON.parse(stdout), seconds, sliceSeconds: slice.seconds };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function* compression({ find, nodes }) {
  const peers = ["tthresh", "zfp"].filter(isInstalled);
  for (const [name, errors, withPeers = true] of CASES) {
    const file = find(name);
    for (const error of file ? errors : []) {
      const { bytes, ranks, seconds, sliceSeconds } = timeCompress(file, error, nodes[0]);
      const bytesOf = (peer) => (withPeers && python("compressors.py", peer, file, error).bytes) || "";
      yield {
        Case: `${name}, ${error}`,
        Ranks: ranks.join(", "),
        Bytes: bytes,
        ...Object.fromEntries(peers.map((peer) => [peer, bytesOf(peer)])),
        Seconds: seconds.toFixed(1),
        "Over --max-error's": (seconds / timeDecompose(file, ["--max-error", error], 1, nodes[0]).seconds).toFixed(1),
        "One slice, s": sliceSeconds.toFixed(2),
      };
    }
  }
}

module.exports = { compression };
