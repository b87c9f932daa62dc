// The cores of release 609e894, bit for bit. Without fused multiply-adds, every CPU gives the same.
process.env.TRALS_FMA = "0";

const { createHash } = require("node:crypto");
const { decompose } = require("../..");
const { fixture } = require("../support/cli");
const { tensorOf } = require("../support/plain");

const HOLES = tensorOf([64, 48, 40], (flat) => Number(flat % 7 < 3));

const HASHES = [
  [{ rank: 3, method: "auto", iterations: 3 }, "4ea10270585387c9"],
  [{ rank: 3, method: "als", iterations: 3 }, "226978a958af9be4"],
  [{ rank: 3, method: "ne", iterations: 3 }, "4ea10270585387c9"],
  [{ rank: 3, method: "qr", iterations: 3 }, "4d1ea00bc9293ad8"],
  [{ rank: 3, method: "qrne", iterations: 3 }, "17a0fceff21406cf"],
  [{ rank: 3, method: "sampled", iterations: 3 }, "a05205d9541f9f80"],
  [{ rank: 3, init: "svd", iterations: 2 }, "f7391911634fb588"],
  [{ rank: 2, init: "spectral", restarts: 2, iterations: 2 }, "776033dfc3d1c98f"],
  [{ rank: 3, damp: true, iterations: 3 }, "51fcb91efb8757e7"],
  [{ rank: 3, fast: true }, "52a20e00855ad5ed"],
  [{ maxError: 0.1 }, "366ffd1366393278"],
  [{ maxParameters: 600 }, "1b0921ab02650189"],
  [{ rank: 2, missing: HOLES, iterations: 3 }, "df0ef33f5a6dedcb"],
];

test.each(HASHES)("case %# keeps its bits", async (options, expected) => {
  const { cores } = await decompose(fixture("ripples.npy"), { ...options, precision: "f64", relax: 1 });
  const hash = createHash("sha256");
  for (const { data } of cores) hash.update(data);
  expect(hash.digest("hex").slice(0, 16)).toBe(expected);
});
