const fs = require("node:fs");
const path = require("node:path");
const { decompose, measureError, UsageError } = require("../..");
const { npyBytes, tempDir, tempFile, zipBytes } = require("../support/files");
const { inFortranOrder, randomCores, randomTensor, ringTensor, tensorOf, unravel } = require("../support/plain");
const { tuned } = require("../support/runtime");
const { complement, filledAt, maskOf, smooth } = require("../support/smooth");

const SHAPE = [5, 6, 7, 4];
const x = randomTensor(SHAPE);
const ring = randomCores(SHAPE, [2, 2, 2, 2]);
const mask = maskOf(SHAPE, (i, j, k, l) => (i + 2 * j + k * l) % 3 === 0);

const asNpy = ({ shape, data, order }, dtype) => npyBytes({ values: [...data], shape, order, dtype });

/** What `measureError` finds, with its warnings. */
async function measured(tensor, options, cores = ring) {
  const warnings = [];
  return { ...(await measureError(cores, tensor, { ...options, onWarning: (text) => warnings.push(text) })), warnings };
}

test("the largest error is that of the known entries, at any scale", async () => {
  const values = ringTensor(ring).data;
  const largest = Math.max(...x.data.map((entry, flat) => (mask.data[flat] ? 0 : Math.abs(entry - values[flat]))));
  const { maxAbsoluteError } = await tuned({ slabEntries: 64 }, () => measureError(ring, x, { missing: mask }));
  expect(maxAbsoluteError).toBeCloseTo(largest, 13);

  const huge = tensorOf(SHAPE, (flat) => 1e200 * x.data[flat]);
  for (const options of [{}, { trace: "exact" }, { iterations: 0 }]) {
    const fitted = await decompose(huge, { rank: 2, iterations: 2, ...options });
    const differences = ringTensor(fitted.cores).data.map((value, flat) => Math.abs(value - huge.data[flat]));
    expect(fitted.report.maxAbsoluteError / Math.max(...differences)).toBeCloseTo(1, 12);
  }
});

test("--known is the complement of --missing, whatever the mask's dtype and order", async () => {
  const expected = await measured(x, { missing: mask });
  expect(expected.warnings).toEqual([]);
  for (const known of [complement(mask), inFortranOrder(complement(mask))]) {
    for (const dtype of ["bool", "int16", "float32"])
      expect(await measured(x, { known: tempFile(asNpy(known, dtype)) })).toEqual(expected);
  }
});

test.each([
  [[7, 4], 2],
  [[6, 1, 4], 1],
  [[5, 1, 7, 1], 0],
  [[5, 6], 0],
  [[6, 7], 1],
  [[6], 1],
])("a mask of shape %j lies on the modes from %d", async (shape, first) => {
  const small = tensorOf(shape, (flat) => Number(flat % 5 < 2));
  const full = maskOf(
    SHAPE,
    (...index) => shape.reduce((flat, size, n) => flat * size + (index[first + n] % size), 0) % 5 < 2,
  );
  const { relativeError } = await measured(x, { missing: full });
  for (const [tensor, missing] of [
    [x, small],
    [inFortranOrder(x), small],
    [x, inFortranOrder(small)],
  ]) {
    const found = await tuned({ slabEntries: 64, residentBytes: 0 }, () => measured(tensor, { missing }));
    expect(found).toMatchObject({ relativeError: expect.closeTo(relativeError, 12), warnings: [] });
  }
  const view = { rank: 2, iterations: 1, ridge: 0, crop: "1:,::-1", reshape: [24, -1] };
  expect((await decompose(x, { ...view, missing: small })).cores).toEqual(
    (await decompose(x, { ...view, missing: full })).cores,
  );
});

test("a mask that fits several runs of modes is refused, unless NumPy has a rule for it", async () => {
  const missing = maskOf([4], (i) => i === 1);
  await expect(decompose(randomTensor([4, 4, 5]), { rank: 1, missing })).rejects.toThrow(
    /ambiguous: it could be 4 × 1 × 1 or 1 × 4 × 1/,
  );
  const [cube, cores] = [randomTensor([4, 5, 4]), randomCores([4, 5, 4], [1, 1, 1])];
  expect(await measured(cube, { missing }, cores)).toEqual({
    ...(await measured(cube, { missing: { ...missing, shape: [1, 1, 4] } }, cores)),
    warnings: [expect.stringMatching(/taken as 1 × 1 × 4, as NumPy/)],
  });
});

test("--mask-key finds the mask in the tensor's own file, and is named when it is wanted", async () => {
  const file = tempFile(zipBytes({ "x.npy": asNpy(x), "holes.npy": asNpy(mask, "bool") }), "both.npz");
  expect(await measured(file, { key: "x", missing: file, maskKey: "holes" })).toEqual(
    await measured(x, { missing: mask }),
  );
  await expect(measured(file, { key: "x", known: file })).rejects.toThrow(/--mask-key/);
});

test.each([{ missing: mask, known: mask }, { maskKey: "holes" }, { missing: -1, maskKey: "holes" }])(
  "flags that make no mask together are wrong usage (%#)",
  (options) => expect(measured(x, options)).rejects.toBeInstanceOf(UsageError),
);

describe("--missing=VALUE", () => {
  const whole = tensorOf(SHAPE, (flat) => 1 + (flat % 11));

  test.each([
    [-9999, "int16", -9999],
    ["0", "uint8", 0],
    ["9.96921e36", "float32", 9.96921e36],
    ["9.96921e36", "float64", Math.fround(9.96921e36)],
    ["-999.9", "float16", -1000],
    ["-inf", "float64", -Infinity],
    [1e300, "float64", 1e300],
  ])("%s leaves out its entries of %s", async (missing, dtype, stored) => {
    const file = tempFile(asNpy(filledAt(whole, mask, stored), dtype));
    expect(await measured(file, { missing })).toEqual(await measured(whole, { missing: mask }));
  });

  test("warns when no entry has the value", async () => {
    expect((await measured(whole, { missing: -9999 })).warnings).toEqual([expect.stringMatching(/no entry.*-9999/)]);
  });

  test("yields to a file of that name", async () => {
    const [before, folder] = [process.cwd(), tempDir()];
    fs.writeFileSync(path.join(folder, "3"), asNpy(mask, "bool"));
    process.chdir(folder);
    const found = await measured(whole, { missing: "3" }).finally(() => process.chdir(before));
    expect(found).toEqual(await measured(whole, { missing: mask }));
  });
});

test("a mask the wrong way round is warned of, or refused, with the other flag", async () => {
  const zeroed = filledAt(x, mask, 0);
  expect((await measured(zeroed, { known: mask })).warnings).toEqual([expect.stringMatching(/is 0.*with --missing/)]);
  const { report } = await decompose(zeroed, { rank: 2, missing: complement(mask) });
  expect(report.warnings).toContainEqual(expect.stringMatching(/is 0.*with --known/));
  await expect(measured(filledAt(x, mask, NaN), { known: mask })).rejects.toThrow(/with --missing/);
});

test("a mask of weights is warned of, even if no part of it has three values", async () => {
  const weights = tensorOf(SHAPE, (flat) => [0, 0.5, 1, 1, 1][unravel(flat, SHAPE)[0]]);
  for (const slabEntries of [64, 2 ** 20]) {
    const { warnings } = await tuned({ slabEntries }, () => measured(x, { known: weights }));
    expect(warnings).toEqual([expect.stringMatching(/more than two values/)]);
  }
});

describe("a fill value left in the data", () => {
  const field = smooth(15);
  const patch = maskOf(field.shape, (i, j) => i < 3 && j > 20);
  const warningsOf = async (tensor, options) =>
    (await decompose(tensor, { rank: 1, iterations: 0, ...options })).report.warnings;

  test.each([
    [Math.fround(9.96921e36), "9.96921e+36"],
    [-9999, "-9999"],
    [1e20, "100000000000000000000"],
    [-Number.MAX_VALUE, "-1.7976931348623157e+308"],
  ])("is warned of for %d, with a flag that leaves it out", async (value, typed) => {
    const tensor = filledAt(field, patch, value);
    expect(await warningsOf(tensor)).toEqual([expect.stringContaining(`--missing=${typed}.`)]);
    const { report } = await decompose(tensor, { rank: 1, iterations: 0, missing: typed });
    expect(report.missingEntries).toBe(3 * 7 * 32);
  });

  test("is not seen in a two-level image, a saturated one, or a lone peak", async () => {
    const clipped = tensorOf(field.shape, (flat) => Math.min(255, 16 * field.data[flat]));
    const peaked = tensorOf(field.shape, (flat) => (flat === 7 ? 1e4 : field.data[flat]));
    for (const tensor of [tensorOf(field.shape, (flat) => 255 * patch.data[flat]), clipped, peaked])
      expect(await warningsOf(tensor)).toBeUndefined();
  });
});
