const { decompose, generate, relativeError } = require("../..");
const { fixture } = require("../support/cli");
const { allValues, inFortranOrder, randomSource, randomTensor, tensorOf, unravel } = require("../support/plain");
const { tuned } = require("../support/runtime");

const RIPPLES = fixture("ripples.npy");

const errorOf = async (...args) => (await decompose(...args)).report.relativeError;

/** A function of coordinates that run from 0 to 1. */
const onGrid = (shape, f) =>
  tensorOf(shape, (flat) => f(...unravel(flat, shape).map((index, mode) => index / (shape[mode] - 1))));

test("compresses, finishes on the whole tensor, and is no worse than the plain run", async () => {
  const ring = await decompose(RIPPLES, { rank: 3, fast: true });
  const { fast, trace } = ring.report;
  expect(fast).toEqual({ route: "compressed", compressedShape: [16, 16, 16] });
  expect(trace[0]).toMatchObject({ stage: "compressed", exact: false });
  expect(trace.at(-1)).toMatchObject({ stage: "whole", exact: true });
  expect(ring.report.relativeError).toBeCloseTo(await relativeError(ring, RIPPLES), 14);
  expect(ring.report.relativeError).toBeLessThan(await errorOf(RIPPLES, { rank: 3 }));
});

test("finds energy that lies in a few fibres", async () => {
  const random = randomSource(3);
  const x = tensorOf([60, 70, 80], (flat) => ([17, 2000].includes(Math.floor(flat / 80)) ? random() : 1e-4 * random()));
  const { report } = await decompose(x, { rank: 2, fast: true });
  expect(report.fast.route).toBe("compressed");
  expect(report.relativeError).toBeLessThan(0.005);
});

test("goes below float32's resolution", async () => {
  const x = await generate({ shape: [50, 50, 50], rank: 2 });
  expect(await errorOf(x, { init: x.cores, fast: true })).toBeLessThan(1e-12);
});

test.each([
  [[6, 7, 8], /too short/],
  [[50, 50, 50], /lose most/],
])("runs on the whole of random %j", async (shape, reason) => {
  const { report } = await decompose(randomTensor(shape), { rank: 2, fast: true });
  expect(report.fast).toEqual({ route: "whole", reason: expect.stringMatching(reason) });
  expect(report.iterations).toBe(20);
});

test.each([
  [[24, 28, 32], 1e8, "whole"],
  [[40, 44, 48], 1e5, "compressed"],
  [[40, 44, 48], 1e8, "compressed"],
  [[40, 44, 48], 1e11, "compressed"],
])("fits %j on an offset of %d about as well as the plain run", async (shape, offset, route) => {
  const x = onGrid(
    shape,
    (a, b, c) => offset + Math.sin(5 * a + 3 * b * c) + Math.exp(-8 * ((a - 0.4) ** 2 + (b - c) ** 2)),
  );
  const { report } = await decompose(x, { rank: 4, fast: true });
  expect(report.fast.route).toBe(route);
  expect(report.relativeError).toBeLessThan(2 * (await errorOf(x, { rank: 4 })));
});

describe("on a large tensor", () => {
  const large = (x, options) =>
    tuned({ slabEntries: 1 << 15 }, () => decompose(x, { rank: 2, fast: true, ...options }));
  // Prime lengths leave indices after the last whole block.
  const SHAPE = [101, 131, 23];
  const waves = (a, b, c) => Math.sin(9 * a * b + 4 * c) + Math.cos(11 * b * c - 6 * a);
  const smooth = onGrid(SHAPE, waves);

  test.each([
    ["C", smooth],
    ["F", inFortranOrder(smooth)],
  ])("smooth data in %s order is fitted through its blocks, and its error is still true", async (_, x) => {
    const ring = await large(x);
    expect(ring.report.trace.map(({ stage }) => stage)).not.toContain("whole");
    expect(ring.report).toMatchObject({ exact: true });
    expect(ring.report.maxAbsoluteError).toBeUndefined();
    expect(ring.report.relativeError).toBeCloseTo(await relativeError(ring, x), 12);
    expect(ring.report.relativeError).toBeLessThan(1.0001 * (await errorOf(x, { rank: 2 })));
  });

  test("threads and memory change no bit", async () => {
    const streamed = await tuned({ residentBytes: 0, millisecondsBeforeWorkers: 0 }, () =>
      large(smooth, { threads: 3 }),
    );
    expect(allValues(streamed.cores)).toEqual(allValues((await large(smooth, { threads: 1 })).cores));
  });

  test("unrelated neighbours are not merged", async () => {
    const x = await generate({ shape: SHAPE, rank: 2, noise: 0.05 });
    const ring = await large(x, { init: x.cores });
    expect(ring.report.trace.at(-1).stage).toBe("whole");
    expect(ring.report.relativeError).toBeCloseTo(await relativeError(ring, x), 12);
    expect(ring.report.relativeError).toBeLessThan(0.05);
  });

  test("faint, rough structure that the blocks lose is recovered", async () => {
    const random = randomSource(5);
    const rough = SHAPE.map((length) => Array.from({ length }, random));
    const x = onGrid(SHAPE, (...at) => {
      const detail = at.reduce((value, t, mode) => value * rough[mode][Math.round(t * (SHAPE[mode] - 1))], 0.2);
      return Math.sin(5 * at[0]) * Math.cos(4 * at[1]) * (1 + at[2]) + detail;
    });
    const ring = await large(x);
    expect(ring.report.relativeError).toBeCloseTo(await relativeError(ring, x), 14);
    expect(ring.report.relativeError).toBeLessThan(1e-6);
  });
});
