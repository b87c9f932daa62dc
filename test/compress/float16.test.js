const { compress, decompress, convert } = require("../..");
const { npyBytes, tempFile } = require("../support/files");
const { distance, tensorOf } = require("../support/plain");

test("float16 that reaches its largest value is compressed, and comes back finite", async () => {
  // Multiples of 32 are exact in float16.
  const { shape, data } = tensorOf([40, 50], (flat) =>
    Math.min(32 * Math.round(1500 + 900 * Math.sin((flat % 50) / 7 + (flat / 500) ** 2)), 65504),
  );
  const file = tempFile(npyBytes({ values: [...data], shape, dtype: "float16" }));
  const back = await decompress((await compress(file, { maxError: 0.02 })).data);
  const widened = await convert(back, { dtype: "float64" });
  expect(distance([...widened.data], [...data])).toBeLessThanOrEqual(0.02);
});
