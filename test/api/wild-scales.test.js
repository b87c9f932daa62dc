// Rings whose cores, bond indices or slices have wildly different scales, against the same rings without them.
const { add, innerProduct, measureError, norm, reconstruct, round } = require("../..");
const { distance, randomCores, ringTensor, unravel } = require("../support/plain");

const SHAPE = [5, 6, 7];
const [A, B] = [randomCores(SHAPE, [2, 2, 2], 1), randomCores(SHAPE, [2, 2, 2], 20)];
const [a, b] = [A, B].map((cores) => ringTensor(cores).data);
const dot = (x, y) => x.reduce((total, value, at) => total + value * y[at], 0);

/** Each entry times factor(core, left bond index, slice, right bond index). */
const scaled = (cores, factor) =>
  cores.map(({ shape, data }, n) => ({
    shape,
    data: data.map((value, at) => value * factor(n, ...unravel(at, shape))),
  }));
const byCore = (cores, factors) => scaled(cores, (n) => factors[n]);
const byBond = (cores, bond, factors) =>
  scaled(cores, (n, left, _, right) => (n === bond ? factors[left] : (n + 1) % 3 === bond ? 1 / factors[right] : 1));

/** Every operation sees `values` times `scale` in the ring. */
async function expectValues(ring, values, scale = 1) {
  const unscaled = async (cores) => (await reconstruct(cores)).data.map((value) => value / scale);
  expect(distance(await unscaled(ring), values)).toBeLessThan(1e-14);
  expect((await norm(ring)) / scale / Math.sqrt(dot(values, values))).toBeCloseTo(1, 12);
  expect((await innerProduct(ring, B)) / scale / dot(values, b)).toBeCloseTo(1, 10);
  const twice = { shape: SHAPE, data: values.map((value) => 2 * value * scale) };
  expect((await measureError(ring, twice)).relativeError).toBeCloseTo(0.5, 12);
  const rounded = await round(ring, { maxError: 0.4 });
  expect(rounded.relativeError).toBeCloseTo(distance(await unscaled(rounded), values), 9);
  expect(rounded.relativeError).toBeLessThanOrEqual(0.4);
}

describe.each([1e20, 1e150, 1e200, 1e-200, 1e300, 1e-300])("at %d", (s) => {
  const both = a.map((value, at) => value + b[at]);

  test("a sum of rings that keep their scales in different cores", async () =>
    expectValues(await add(byCore(A, [s, 1, 1]), byCore(B, [1, s, 1])), both, s));

  test.each([0, 1, 2])("the indices of bond %i", async (bond) => {
    const wild = byBond(A, bond, [s, 1 / s]);
    await expectValues(wild, a);
    await expectValues(await add(wild, byBond(B, bond, [1 / s, s])), both);
    expect((await round(await add(wild, wild), { maxError: 1e-9 })).ranks).toEqual([2, 2, 2]);
  });

  test("a sum whose terms scale their shared bond in different ways", async () => {
    const factors = [s, 1 / s, 1, 1];
    const factor = (n, left, _, right) =>
      n === 0 && right < 2 ? factors[left] : n === 2 && left < 2 ? 1 / factors[right] : 1;
    await expectValues(scaled((await add(A, B)).cores, factor), both);
  });

  test("weights that core 0 has no room for", async () =>
    expectValues(await add(byCore(A, [s, 1 / s, 1]), B, { weights: [s, s] }), both, s));

  test("slices", async () => {
    const bySlice = (cores, t) => scaled(cores, (n, _, i) => (n === 0 ? [t, 1 / t][i % 2] : 1));
    expect((await innerProduct(bySlice(A, s), bySlice(B, 1 / s))) / dot(a, b)).toBeCloseTo(1, 10);
    for (const i of [0, 1]) {
      const { data } = await reconstruct(bySlice(A, s), { slice: `${i}` });
      const unscaled = data.map((value) => value / [s, 1 / s][i]);
      expect(distance(unscaled, a.slice(42 * i, 42 * (i + 1)))).toBeLessThan(1e-14);
    }
  });

  test("the error of a ring that is far from the data's scale", async () => {
    const { relativeError, maxAbsoluteError } = await measureError(byCore(A, [1, s, 1]), { shape: SHAPE, data: a });
    expect(relativeError / Math.abs(s - 1)).toBeCloseTo(1, 12);
    expect(maxAbsoluteError / Math.abs(s - 1) / Math.max(...a.map(Math.abs))).toBeCloseTo(1, 12);
  });
});

test("values that fit are written though their terms overflow, and the others are infinite", async () => {
  const { data } = await reconstruct(byCore(A, [1e154, 1e154, 1]));
  const expected = a.map((value) => value * 1e308);
  expect(expected.some(Number.isFinite) && !expected.every(Number.isFinite)).toBe(true);
  expected.forEach((value, at) =>
    Number.isFinite(value) ? expect(data[at] / 1e308).toBeCloseTo(a[at], 12) : expect(data[at]).toBe(value),
  );
});

test("an error beyond float64's range is infinite", async () => {
  const measures = await measureError(byCore(A, [1e300, 1e300, 1e300]), { shape: SHAPE, data: a });
  expect(measures).toMatchObject({ relativeError: Infinity, maxAbsoluteError: Infinity });
});
