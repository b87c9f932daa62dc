const { decompose, generate, measureError, reconstruct, relativeError } = require("../..");
const { allValues, distance, inFortranOrder, randomSource, randomTensor, tensorOf } = require("../support/plain");
const { complement, filledAt } = require("../support/smooth");

function hide(x, share) {
  const random = randomSource(11);
  return tensorOf(x.shape, () => Number(random() < 2 * share - 1));
}

test.each([
  [[20, 21, 22], 2, 0.8, "auto"],
  [[9, 8, 7, 10], 2, 0.7, 0],
  [[120, 110, 100], 4, 0.6, 0],
])("fills the holes of a planted %j ring of rank %d with %d hidden, at ridge %s", async (shape, rank, share, ridge) => {
  const x = await generate({ shape, rank, seed: 2 });
  const mask = hide(x, share);
  const init = x.cores.map(({ shape, data }, n) => ({
    shape,
    data: data.map((value, i) => value + 0.3 * Math.sin(i * i + n)),
  }));
  const ring = await decompose(filledAt(x, mask, NaN), { init, ridge, missing: "nan", tol: 1e-7, iterations: 60 });
  expect(ring.report.missingEntries).toBe(mask.data.reduce((count, flag) => count + flag));
  expect(await relativeError(ring, x, { missing: complement(mask) })).toBeLessThan(1e-5);
});

test("with nothing missing, the iterates are the paper's", async () => {
  const x = randomTensor([8, 9, 10]);
  const [plain, masked] = [await decompose(x, { rank: 3 }), await decompose(x, { rank: 3, missing: "nan" })];
  expect(distance(allValues(masked.cores), allValues(plain.cores))).toBeLessThan(1e-8);
});

describe("a mask", () => {
  const x = randomTensor([8, 9, 10]);
  const mask = hide(x, 0.3);
  const options = { rank: 2, iterations: 4, ridge: 0 };

  test("makes what is stored at a missing entry irrelevant, whatever its own order", async () => {
    const { cores } = await decompose(filledAt(x, mask, NaN), { ...options, missing: "nan" });
    for (const value of [0, 1e300, Infinity, NaN]) {
      expect((await decompose(filledAt(x, mask, value), { ...options, missing: inFortranOrder(mask) })).cores).toEqual(
        cores,
      );
    }
  });

  test("is cropped and reshaped with the tensor", async () => {
    const view = { ...options, crop: "1:7,::-1", reshape: [3, 18, 10], reshapeOrder: "F" };
    const { cores } = await decompose(filledAt(x, mask, NaN), { ...view, missing: "nan" });
    expect((await decompose(x, { ...view, missing: mask })).cores).toEqual(cores);
  });

  test("limits the error, its trace and the peak to the known entries", async () => {
    const ring = await decompose(x, { ...options, missing: mask });
    const known = (values) => values.filter((_, flat) => !mask.data[flat]);
    const expected = distance(known((await reconstruct(ring)).data), known(x.data));
    expect(ring.report.relativeError).toBeCloseTo(expected, 13);
    const longer = await decompose(x, { ...options, iterations: 5, missing: mask });
    expect(longer.report.trace[3].relativeError).toBeCloseTo(expected, 10);
    expect(await measureError(ring, filledAt(x, mask, 99), { missing: mask })).toMatchObject({
      relativeError: expect.closeTo(expected, 13),
      peak: Math.max(...known(x.data)) - Math.min(...known(x.data)),
    });
  });

  test("is refused if it has another shape, hides everything, or leaves a NaN", async () => {
    await expect(decompose(x, { ...options, missing: randomTensor([9, 8]) })).rejects.toThrow(/shape 9 × 8, but/);
    await expect(decompose(x, { ...options, missing: tensorOf(x.shape, () => 1) })).rejects.toThrow(/Every entry/);
    await expect(decompose(filledAt(x, complement(mask), NaN), { ...options, missing: mask })).rejects.toThrow(
      /outside the mask/,
    );
  });
});

test("a slice with no known entry gives finite cores, zeros there, and a warning", async () => {
  const x = tensorOf([5, 6, 7], (flat) => (flat % 7 === 3 ? NaN : Math.sin(flat)));
  const ring = await decompose(x, { rank: 2, missing: "nan" });
  expect(allValues(ring.cores).every(Number.isFinite)).toBe(true);
  expect(ring.report.warnings).toEqual([expect.stringMatching(/Mode 2 has a slice with no known entry \(at 3\)/)]);
  expect((await reconstruct(ring, { slice: ":,:,3" })).data.every((value) => value === 0)).toBe(true);
});
