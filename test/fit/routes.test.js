const { decompose, generate, relativeError } = require("../..");
const { fixture } = require("../support/cli");
const { allValues, distance, randomCores, randomTensor, ringTensor, tensorOf } = require("../support/plain");
const { speedAdvice } = require("../support/seams/front");
const { tuned } = require("../support/runtime");

const RIPPLES = fixture("ripples.npy");
const errorOf = async (tensor, options) => (await decompose(tensor, options)).report.relativeError;

describe("the plain route", () => {
  test("stops at the first sweep that gains less than tol", async () => {
    const { report } = await decompose(RIPPLES, { rank: 3, tol: 1e-3, iterations: 100 });
    const gains = report.trace
      .slice(1)
      .map((entry, before) => report.trace[before].relativeError - entry.relativeError);
    expect(report.stopReason).toBe("tolerance");
    expect(gains.findIndex((gain) => gain < 1e-3)).toBe(gains.length - 1);
  });

  test("continues from a ring as if it had not stopped", async () => {
    const resumed = await decompose(RIPPLES, {
      init: await decompose(RIPPLES, { rank: 3, iterations: 3 }),
      iterations: 2,
    });
    const unbroken = await decompose(RIPPLES, { rank: 3, iterations: 5 });
    expect(distance(allValues(resumed.cores), allValues(unbroken.cores))).toBeLessThan(1e-8);
  });

  test("f32 comes close to f64, and warns when the error nears its resolution", async () => {
    const single = await decompose(RIPPLES, { rank: 4, precision: "f32" });
    const double = await errorOf(RIPPLES, { rank: 4 });
    expect(single.report.relativeError).toBeCloseTo(double, 4);
    expect(single.report.relativeError).not.toBe(double);
    expect(single.report.warnings).toBeUndefined();
    const x = await generate({ shape: [12, 13, 14], rank: 2 });
    expect((await decompose(x, { init: x.cores, precision: "f32" })).report.warnings).toEqual([
      expect.stringMatching(/f32 can resolve/),
    ]);
  });
});

describe("init svd", () => {
  test("alone, holds a tensor train exactly", async () => {
    const x = ringTensor(randomCores([7, 6, 5, 8], [1, 3, 4, 2]));
    expect(await errorOf(x, { rank: [1, 3, 4, 2], init: "svd", iterations: 0 })).toBeLessThan(1e-13);
  });

  test("truncates a matrix at its smallest singular values", async () => {
    const x = tensorOf([60, 50], (flat) => (flat % 51 === 0 && flat < 2500 ? 0.7 ** (flat / 51) : 0));
    expect(await errorOf(x, { rank: 2, init: "svd", iterations: 0 })).toBeCloseTo(0.7 ** 4, 6);
  });

  test("gives the asked ranks where the first unfolding is too small, and sweeps use them all", async () => {
    const x = randomTensor([2, 9, 10, 11]);
    const alone = await decompose(x, { rank: 3, init: "svd", iterations: 0 });
    expect(alone.report.ranks).toEqual([3, 3, 3, 3]);
    const { cores, report } = await decompose(x, { rank: 3, init: "svd", iterations: 3 });
    expect(report.relativeError).toBeLessThan(alone.report.relativeError);
    expect(Math.min(...allValues(cores).map(Math.abs))).toBeGreaterThan(1e-9);
  });
});

test("restarts keep the best start, of which the first is the single run", async () => {
  const x = await generate({ shape: [4, 4, 4], rank: 2, seed: 1 });
  const ring = await decompose(x, { rank: 2, restarts: 6, seed: 5 });
  const errors = ring.report.restarts.map((each) => each.relativeError);
  expect(new Set(errors).size).toBe(6);
  expect(errors[0]).toBe(await errorOf(x, { rank: 2, seed: 5 }));
  expect(await relativeError(ring, x)).toBeCloseTo(Math.min(...errors), 14);
});

test.each([
  { rank: 3, fast: true },
  { maxError: 0.3 },
  { maxParameters: 700 },
  { rank: 3, init: "svd" },
  { rank: 3, init: "spectral" },
  { rank: 2, missing: "nan" },
  { rank: 3, method: "qr" },
  { rank: 3, method: "sampled" },
  { rank: 2, method: "als" },
  { rank: 3, precision: "f32" },
])("%j gives the same bits with 1, 2 or 7 threads, in memory or streamed", async (options) => {
  const fitWith = async (threads, residentBytes) => {
    const settings = { slabEntries: 2 ** 16, millisecondsBeforeWorkers: 0, residentBytes };
    return (await tuned(settings, () => decompose(RIPPLES, { iterations: 4, ...options, threads }))).cores;
  };
  const alone = await fitWith(1, Infinity);
  expect(await fitWith(2, 0)).toEqual(alone);
  expect(await fitWith(7, Infinity)).toEqual(alone);
});

test("a long plain run is told of --fast, and of Node 24 on an older one", () => {
  const long = { method: "qrne", seconds: 11 };
  expect(speedAdvice(long, 20)).toMatch(/--fast.*Node 24/);
  expect(speedAdvice(long, 24)).toMatch(/^--fast[^N]*$/);
  for (const other of [{ seconds: 9 }, { fast: {} }, { maxError: 0.1 }, { method: "sampled" }])
    expect(speedAdvice({ ...long, ...other }, 20)).toBeUndefined();
});
