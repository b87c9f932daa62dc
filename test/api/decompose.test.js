const fs = require("node:fs");
const { spawnSync } = require("node:child_process");
const { decompose, relativeError, TralsError, UsageError } = require("../..");
const { fixture, ROOT } = require("../support/cli");
const { tempFile } = require("../support/files");
const { randomCores, randomTensor } = require("../support/plain");
const { tuned } = require("../support/runtime");

const RIPPLES = fixture("ripples.npy");
const x = randomTensor([4, 5, 6]);

test("an abort resolves with the last whole sweep", async () => {
  const controller = new AbortController();
  const onProgress = ({ iteration }) => iteration === 3 && controller.abort();
  const { cores, report } = await decompose(x, { rank: 2, signal: controller.signal, onProgress });
  const unbroken = await decompose(x, { rank: 2, iterations: 3 });
  expect(report).toMatchObject({
    stopReason: "interrupted",
    iterations: 3,
    exact: true,
    relativeError: unbroken.report.relativeError,
  });
  expect(cores).toEqual(unbroken.cores);
});

test.each([
  { rank: 3, fast: true },
  { maxError: 0.05 },
  { rank: 3, restarts: 4 },
  { rank: 3, init: "svd" },
  { rank: 3, missing: "nan" },
])(
  "an abort of %j, before or after the first sweeps, gives a ring of the whole tensor and its true error",
  async (options) => {
    for (const sweeps of [0, 2]) {
      const controller = new AbortController();
      if (sweeps === 0) controller.abort();
      const onProgress = ({ iteration }) => iteration === sweeps && controller.abort();
      const ring = await decompose(RIPPLES, { ...options, signal: controller.signal, onProgress });
      expect(ring.report).toMatchObject({ stopReason: "interrupted", iterations: sweeps, shape: [64, 48, 40] });
      expect(ring.report.relativeError).toBeCloseTo(await relativeError(ring, RIPPLES), 13);
    }
  },
);

test("calls that overlap, or follow a failure, get their own results", async () => {
  const failing = decompose(x, {
    rank: 2,
    onProgress: () => {
      throw new Error("from the caller");
    },
  });
  const together = Promise.all([2, 3].map((rank) => decompose(x, { rank })));
  await expect(failing).rejects.toThrow("from the caller");
  for (const { cores, report } of await together)
    expect(cores).toEqual((await decompose(x, { rank: report.ranks })).cores);
});

test("a file that shrinks while it is streamed ends the run with a message", async () => {
  const file = tempFile(fs.readFileSync(RIPPLES));
  const options = { rank: 3, threads: 2, onProgress: () => fs.truncateSync(file, 5000) };
  await expect(
    tuned({ residentBytes: 0, millisecondsBeforeWorkers: 0 }, () => decompose(file, options)),
  ).rejects.toThrow(/shrank/);
});

test.each([
  [{ rank: 0 }, /--rank takes whole numbers from 1, not 0.*--rank 5/],
  [{ rank: 2.5 }, /--rank takes/],
  [{ rank: [2, 3] }, /lists 2 values.*--rank 2,3,2$/],
  [{ rank: [2, 3, 4, 5] }, /does not close.*--rank 2,3,4$/],
  [{ rank: 200 }, /past the limit/],
  [{}, /No rank was given/],
  [{ rank: 2, method: "svd" }, /--method takes auto, als, ne, qr, qrne or sampled/],
  [{ rank: 2, iterations: -1 }, /--iterations/],
  [{ rank: 2, threads: 0 }, /--threads/],
  [{ rank: 2, memory: "lots" }, /--memory takes/],
  [{ rank: 2, crop: "0:9,7" }, /index 7 of mode 1/],
  [{ rank: 2, crop: "::0" }, /step of 0/],
  [{ rank: 2, crop: "3:1" }, /empty mode/],
  [{ rank: 2, reshape: [7, -1] }, /does not hold the 120 entries/],
  [{ rank: 2, reshape: [120] }, /order 1/],
  [{ rank: 3, init: randomCores([4, 5, 6], [2, 2, 2]) }, /has ranks 2,2,2/],
  [{ rank: 2, maxError: 0.1 }, /--max-error cannot be combined with --rank/],
  [{ rank: 2, method: "sampled", missing: "nan" }, /--missing cannot be combined with --method sampled/],
  [{ rank: 2, restarts: 3, init: "svd" }, /every start would be the same/],
])("%j is wrong usage", async (options, message) => {
  const failure = decompose(x, options);
  await expect(failure).rejects.toThrow(message);
  await expect(failure).rejects.toBeInstanceOf(UsageError);
});

test("a tensor or ring that does not hold together is refused", async () => {
  await expect(decompose({ ...x, shape: [4, 5, 7] }, { rank: 2 })).rejects.toThrow(/has 120 entries/);
  await expect(decompose({ shape: [1, 2], data: [1, 2] }, { rank: 2 })).rejects.toThrow(/typed array/);
  await expect(decompose(x, { init: randomCores([4, 5], [2, 2]) })).rejects.toBeInstanceOf(TralsError);
});

test("a memory bound that is too small is refused with the smallest that works", async () => {
  const { message } = await decompose(RIPPLES, { rank: 5, memory: "10M" }).catch((error) => error);
  const least = Number(/--memory (\d+)M\./.exec(message)[1]);
  await expect(decompose(RIPPLES, { rank: 5, memory: `${least - 1}M` })).rejects.toThrow(message);
  const { cores } = await decompose(RIPPLES, { rank: 5, iterations: 2, memory: `${least}M` });
  expect(cores).toEqual((await decompose(RIPPLES, { rank: 5, iterations: 2 })).cores);
});

test("a module that imports the package by name exits by itself, workers and all", () => {
  const script = `import { decompose } from "trals";
    const { report } = await decompose(${JSON.stringify(RIPPLES)}, { rank: 8, threads: 3 });
    console.log(report.iterations);`;
  const { status, stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", script], {
    cwd: ROOT,
    encoding: "utf8",
    timeout: 60000,
  });
  expect({ status, stdout }).toEqual({ status: 0, stdout: "20\n" });
});
