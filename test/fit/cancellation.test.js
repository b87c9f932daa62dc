const { decompose, generate, innerProduct, norm, reconstruct, relativeError } = require("../..");
const {
  distance,
  dot,
  randomCores,
  randomSource,
  randomTensor,
  ringTensor,
  tensorOf,
  unravel,
} = require("../support/plain");
const { METHODS } = require("../support/runtime");
const { maskOf, smooth } = require("../support/smooth");

const mapEntries = (cores, change) => cores.map(({ shape, data }) => ({ shape, data: data.map(change) }));
const errorInFloat32 = ({ cores }, x) => relativeError(mapEntries(cores, Math.fround), x);

describe("a smooth tensor with an offset of 1e5", () => {
  const x = smooth(1e5);

  test("is fitted by cores that float32 ruins, with a warning, and damping cures those very cores", async () => {
    const ring = await decompose(x, { rank: 4 });
    expect(await errorInFloat32(ring, x)).toBeGreaterThan(1e-4);
    expect(ring.report.warnings).toEqual([expect.stringMatching(/float32.*--damp/)]);
    expect(await errorInFloat32(await decompose(x, { init: ring, damp: true }), x)).toBeLessThan(1e-7);
  });

  test.each([
    ...METHODS.filter((method) => method !== "als").map((method) => ({ method })),
    { fast: true },
    { ridge: 0, missing: maskOf(x.shape, (i, j, k) => (i + 3 * j + k * k) % 7 === 0) },
  ])("survives float32 if it is damped (%#)", async (options) => {
    const ring = await decompose(x, { rank: 4, damp: true, ...options });
    expect(await errorInFloat32(ring, x)).toBeLessThan(1e-7);
    expect(ring.report.sensitivity).toBeLessThan(10);
    expect(ring.report.warnings).toBeUndefined();
  });
});

test("damping fades, so that an exact ring is still reached", async () => {
  const x = await generate({ shape: [12, 13, 14, 9], rank: 2, seed: 1 });
  expect((await decompose(x, { rank: 2, damp: true, iterations: 40 })).report.relativeError).toBeLessThan(1e-13);
});

test("the sensitivity is what changing each core entry in turn adds up to, in any gauge of scales", async () => {
  const cores = randomCores([3, 4, 2, 3], [2, 3, 1, 2]);
  const x = ringTensor(cores);
  const changes = cores.flatMap(({ shape, data }, n) =>
    [...data].map((value, flat) =>
      distance(ringTensor(cores.with(n, { shape, data: data.with(flat, 2 * value) })).data, x.data),
    ),
  );
  for (const scales of [
    [1, 1, 1, 1],
    [1e200, 1e-150, 1e-50, 1],
  ]) {
    const init = cores.map(({ shape, data }, n) => ({ shape, data: data.map((value) => value * scales[n]) }));
    expect((await decompose(x, { init, iterations: 0 })).report.sensitivity).toBeCloseTo(Math.hypot(...changes), 10);
  }
});

describe("norms and inner products of rings that cancel", () => {
  test.each([1e6, 1e8])("are right for fits with an offset of %d", async (offset) => {
    const rings = await Promise.all([4, 3].map((rank) => decompose(smooth(offset), { rank, seed: 1 })));
    const [a, b] = await Promise.all(rings.map(async (ring) => (await reconstruct(ring)).data));
    expect((await norm(rings[0])) / Math.sqrt(dot(a, a))).toBeCloseTo(1, 7);
    expect((await innerProduct(...rings)) / dot(a, b)).toBeCloseTo(1, 7);
  });

  /** A − factor·A, in block-diagonal cores. */
  const difference = (cores, factor) =>
    cores.map(({ shape: [left, size, right], data }, n) =>
      tensorOf([2 * left, size, 2 * right], (flat) => {
        const [a, i, b] = unravel(flat, [2 * left, size, 2 * right]);
        const weight = a < left !== b < right ? 0 : n === 0 && a >= left ? -factor : 1;
        return weight * data[((a % left) * size + i) * right + (b % right)];
      }),
    );

  test.each([
    [
      [7, 8, 9],
      [3, 3, 3],
    ],
    [
      [5, 6],
      [1, 3],
    ],
    [
      [2, 3, 2, 4, 3],
      [2, 3, 1, 2, 3],
    ],
  ])("resolve A − (1 + 1e-10)·A of shape %j", async (shape, ranks) => {
    const a = randomCores(shape, ranks);
    const [tiny, size] = [difference(a, 1 + 1e-10), await norm(a)];
    expect((await norm(tiny)) / (1e-10 * size)).toBeCloseTo(1, 4);
    expect((await innerProduct(tiny, a)) / (-1e-10 * size ** 2)).toBeCloseTo(1, 4);
    expect(await norm(difference(a, 1))).toBeLessThan(1e-14 * size);
  });
});

test("a run whose last sweeps rounding made worse keeps an earlier one", async () => {
  const x = smooth(300);
  const rises = [];
  for (const iterations of [6, 9, 12, 15]) {
    const ring = await decompose(x, { rank: 6, method: "ne", trace: "exact", iterations });
    const { relativeError: error, keptIteration = iterations, trace } = ring.report;
    expect(error).toBeLessThanOrEqual(1.0001 * Math.min(...trace.map((entry) => entry.relativeError)));
    expect(error).toBe(trace[keptIteration - 1].relativeError);
    expect((await relativeError(ring, x)) / error).toBeCloseTo(1, 8);
    rises.push(keptIteration < iterations);
  }
  expect(rises).toContain(true);
});

describe("starts that would stick", () => {
  const x = smooth();
  const random = randomSource(3);

  test("TR-SVD leaves its saddle, also when it comes from a file", async () => {
    const svd = await decompose(x, { rank: 4, init: "svd", iterations: 0 });
    expect(svd.report.relativeError).toBeCloseTo(0.0185, 3);
    for (const init of ["svd", svd])
      expect((await decompose(x, { rank: 4, init })).report.relativeError).toBeLessThan(1e-3);
  });

  test.each([
    ["ones", () => 1],
    ["zeros", () => 0],
    ["huge ones", () => 1e100],
    ["diagonal slices", (a, _, b) => (a === b ? random() : 0)],
    ["a lower rank, padded", (a, _, b) => (a < 2 && b < 2 ? random() : 0)],
  ])("cores of %s come to use all of their rank", async (_, entry) => {
    const init = x.shape.map((size) => tensorOf([4, size, 4], (flat) => entry(...unravel(flat, [4, size, 4]))));
    for (const method of ["auto", "ne"])
      expect((await decompose(x, { init, method })).report.relativeError).toBeLessThan(5e-3);
  });

  test("an exact TR-SVD stays exact", async () => {
    const train = await generate({ shape: [9, 8, 7], rank: [1, 3, 3] });
    const { report } = await decompose(train, { rank: [1, 3, 3], init: "svd", iterations: 1 });
    expect(report.relativeError).toBeLessThan(1e-14);
  });
});

test.each([[[400, 3, 3]], [[3, 400, 3]]])(
  "TR-SVD of the tall unfoldings of %j loses what their small singular values hold",
  async (shape) => {
    const rank = [1, 2, 2];
    const clean = await generate({ shape, rank });
    const noise = randomTensor(shape).data;
    const x = tensorOf(shape, (flat) => clean.data[flat] + 1e-4 * noise[flat]);
    const { report } = await decompose(x, { rank, init: "svd", iterations: 0 });
    expect(report.relativeError).toBeLessThan(distance(clean.data, x.data));
  },
);
