const { add, norm, readRing, round, UsageError } = require("../..");
const { tempPath } = require("../support/files");
const { distance, randomCores, ringTensor } = require("../support/plain");

const SHAPE = [6, 5, 7, 4];
const [A, B] = [randomCores(SHAPE, [2, 3, 4, 2], 1), randomCores(SHAPE, [3, 2, 2, 3], 20)];

const valuesOf = (cores) => ringTensor(cores).data;

/** A ring whose bonds' indices weigh less and less. */
const fading = (shape, rank) =>
  randomCores(
    shape,
    shape.map(() => rank),
  ).map(({ shape, data }) => ({ shape, data: data.map((value, at) => value * 0.2 ** (at % rank)) }));

describe("add", () => {
  test.each([
    [A, B, [3, 5, 6, 5]],
    [randomCores([5, 6], [3, 1]), randomCores([5, 6], [2, 4], 9), [3, 5]],
  ])("is exact, and shares the closing bond", async (a, b, ranks) => {
    const sum = await add(a, b, { weights: [2.5, -3] });
    const second = valuesOf(b);
    expect(sum.ranks).toEqual(ranks);
    expect(
      distance(
        valuesOf(sum.cores),
        valuesOf(a).map((value, at) => 2.5 * value - 3 * second[at]),
      ),
    ).toBeLessThan(1e-14);
  });

  test("writes the sum with the view that both rings record, and none of their figures", async () => {
    const out = tempPath("sum.npz");
    const report = { sourceShape: [30, 28], reshape: SHAPE, reshapeOrder: "F", relativeError: 0.1 };
    await add({ cores: A, report }, { cores: B, report }, { out });
    expect((await readRing(out)).report).toEqual({
      ...report,
      relativeError: undefined,
      formatVersion: 1,
      shape: SHAPE,
      ranks: [3, 5, 6, 5],
    });
  });

  test("refuses other shapes and wrong weights", async () => {
    await expect(add(A, randomCores([6, 5], [1, 1]))).rejects.toThrow(/A sum needs two of one shape/);
    await expect(add(A, B, { weights: [1] })).rejects.toBeInstanceOf(UsageError);
  });
});

describe("round", () => {
  test.each([1, 1e-200, 1e200])("gives A + A the ranks of A again, at a scale of %d", async (scale) => {
    const { cores, ranks, relativeError } = await round(await add(A, A, { weights: [scale, scale] }), {
      maxError: 1e-10,
    });
    expect(ranks).toEqual([2, 3, 4, 2]);
    expect(relativeError).toBeLessThan(1e-13);
    expect(
      distance(
        valuesOf(cores).map((value) => value / scale / 2),
        valuesOf(A),
      ),
    ).toBeLessThan(1e-13);
  });

  test.each([0.3, 0.03, 3e-3, 1e-4])("lowers every bond within %d, and reports the true error", async (maxError) => {
    const ring = fading([8, 9, 8, 9], 8);
    const { cores, ranks, relativeError } = await round(ring, { maxError });
    expect(relativeError / distance(valuesOf(cores), valuesOf(ring))).toBeCloseTo(1, 5);
    expect(relativeError).toBeLessThanOrEqual(maxError);
    expect(relativeError).toBeGreaterThan(maxError / 4);
    expect(Math.max(...ranks)).toBeLessThan(8);
  });

  test("works on a ring far too large to form", async () => {
    const shape = Array(12).fill(50);
    const ring = randomCores(
      shape,
      shape.map(() => 3),
    );
    const rounded = await round(await add(ring, ring), { maxError: 1e-10 });
    expect(rounded.ranks).toEqual(shape.map(() => 3));
    expect((await norm(rounded)) / (await norm(ring))).toBeCloseTo(2, 12);
  });

  test("keeps its promise where a ring's terms cancel", async () => {
    const small = await add(A, A, { weights: [1, -(1 + 2 ** -36)] });
    expect((await round(small, { maxError: 1e-2 })).ranks).toEqual([2, 3, 4, 2]);
    expect(await round(small, { maxError: 1e-9 })).toMatchObject({ cores: small.cores, relativeError: 0 });
    expect((await round(await add(A, B, { weights: [0, 0] }), { maxError: 0.1 })).ranks).toEqual([1, 1, 1, 1]);
  });
});
