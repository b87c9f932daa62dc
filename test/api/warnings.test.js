const { decompose, generate, reconstruct } = require("../..");
const { tensorOf } = require("../support/plain");
const { tuned } = require("../support/runtime");

/** The warnings of reconstructing a ring whose entries are these. */
async function warningsOf(values, dtype) {
  const warnings = [];
  const cores = [{ shape: [1, values.length, 1], data: Float64Array.from(values) }, tensorOf([1, 1, 1], () => 1)];
  await reconstruct(cores, { dtype, onWarning: (text) => warnings.push(text) });
  return warnings;
}

test.each([
  ["float16", [65519, -65519, 0], [65520, -65520], "overflowed"],
  ["float32", [3.4028235e38], [3.4028236e38, -1e300], "overflowed"],
  ["uint8", [-0.5, 255.4], [-0.6, 255.5, 1e9], "had to be clipped"],
  ["int16", [-32768.5, 32767.4], [-32768.6, 32767.5], "had to be clipped"],
  ["int64", [-(2 ** 63), 2 ** 62], [2 ** 63, -1e19], "had to be clipped"],
  ["bool", [-0.2, 1.4], [-1, 2], "had to be clipped"],
])("entries that %s cannot hold are counted", async (dtype, held, unfit, fate) => {
  expect(await warningsOf(held, dtype)).toEqual([]);
  const all = [...held, ...unfit];
  expect(await warningsOf(all, dtype)).toEqual([
    expect.stringContaining(`${unfit.length} of ${all.length} entries ${fate}`),
  ]);
});

test("the count is over all blocks, and generate has it too", async () => {
  const warnings = [];
  const options = { shape: [9, 10, 11], rank: 2 };
  await tuned({ slabEntries: 64 }, () =>
    generate({ ...options, dtype: "uint8", onWarning: (text) => warnings.push(text) }),
  );
  const negative = (await generate(options)).data.filter((value) => value < -0.5).length;
  expect(warnings).toEqual([expect.stringMatching(`^${negative} of 990 `)]);
});

test("f32 resolves a tensor of zeros", async () => {
  const { report } = await decompose(
    tensorOf([4, 5, 6], () => 0),
    { rank: 2, precision: "f32" },
  );
  expect(report).toMatchObject({ relativeError: 0, sensitivity: 0 });
  expect(report.warnings).toBeUndefined();
});

test("a single number is not told to reshape, but a vector is", async () => {
  await expect(
    decompose(
      tensorOf([], () => 1),
      { rank: 1 },
    ),
  ).rejects.toThrow(/^(?!.*--reshape).*single number/);
  await expect(
    decompose(
      tensorOf([6], () => 1),
      { rank: 1 },
    ),
  ).rejects.toThrow(/--reshape/);
});
