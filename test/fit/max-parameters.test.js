const { decompose, generate, relativeError, UsageError } = require("../..");
const { fixture } = require("../support/cli");
const { inFortranOrder, randomCores, randomTensor, ringTensor, tensorOf } = require("../support/plain");

const RIPPLES = fixture("ripples.npy");

test.each([
  ["a smooth tensor", () => RIPPLES, 1000],
  [
    "a noisy ring, with the budget of its own ranks",
    () => generate({ shape: [12, 13, 14], rank: 3, noise: 0.05 }),
    351,
  ],
  ["noise with short modes, in Fortran order", () => inFortranOrder(randomTensor([2, 30, 1, 7])), 200],
  ["a matrix", () => randomTensor([20, 15]), 200],
  ["the least budget", () => randomTensor([5, 6, 7]), 18],
])("stays within the budget, and is no worse than a uniform rank, for %s", async (_, make, maxParameters) => {
  const x = await make();
  const ring = await decompose(x, { maxParameters, seed: 3 });
  const { shape, parameters, trace } = ring.report;
  const count = (ranks) => shape.reduce((total, size, n) => total + ranks[n] * size * ranks[(n + 1) % shape.length], 0);
  expect(Math.max(parameters, ...trace.map(({ ranks }) => count(ranks)))).toBeLessThanOrEqual(maxParameters);
  expect(ring.report).toMatchObject({ maxParameters, exact: true });
  expect(await relativeError(ring, x)).toBeCloseTo(ring.report.relativeError, 12);
  const rank = Math.floor(Math.sqrt(maxParameters / count(shape.map(() => 1))));
  expect(ring.report.relativeError).toBeLessThanOrEqual((await decompose(x, { rank, seed: 3 })).report.relativeError);
});

test("finds unequal ranks that fit exactly, where the uniform rank cannot", async () => {
  const x = ringTensor(randomCores([9, 4, 30, 8], [1, 7, 19, 3]));
  expect((await decompose(x, { maxParameters: 2329 })).report.relativeError).toBeLessThan(1e-12);
});

test("leaves unused what an exact fit does not need", async () => {
  const { report } = await decompose(randomTensor([6, 6, 6]), { maxParameters: 1e9 });
  expect(report.parameters).toBeLessThanOrEqual(288);
  expect(report.relativeError).toBeLessThan(1e-13);
  const zeros = tensorOf([4, 5, 6], () => 0);
  expect((await decompose(zeros, { maxParameters: 100 })).report.relativeError).toBe(0);
});

test("keeps the best ring so far when it is aborted", async () => {
  const stop = new AbortController();
  const onProgress = ({ iteration }) => iteration === 21 && stop.abort();
  const { report } = await decompose(RIPPLES, { maxParameters: 1500, signal: stop.signal, onProgress });
  expect(report.stopReason).toBe("interrupted");
  expect(report.relativeError).toBeCloseTo(report.trace[19].relativeError, 6);
});

test.each([
  [{ maxParameters: 17 }, /rank 1 for 5 × 6 × 7 has 18\. Give 18 or more/],
  [{ maxParameters: 1.5 }, /--max-parameters takes a whole number/],
  [{ maxParameters: 50, init: randomCores([5, 6, 7], [2, 2, 2]) }, /--init has 72 parameters/],
  [{ maxParameters: 50, rank: 2 }, /--max-parameters cannot be combined with --rank/],
  [{ maxParameters: 50, maxError: 0.1 }, /--max-error cannot be combined with --max-parameters/],
  [{ maxParameters: 50, init: "svd" }, /--max-parameters cannot be combined with --init svd/],
])("refuses bad request %#", async (options, message) => {
  const failure = decompose(randomTensor([5, 6, 7]), options);
  await expect(failure).rejects.toThrow(message);
  await expect(failure).rejects.toBeInstanceOf(UsageError);
});
