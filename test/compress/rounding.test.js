// Integer sources at errors near their own rounding, where a ring has more parameters than the tensor has entries.

const { compress, decompress } = require("../..");
const { randomSource, tensorOf } = require("../support/plain");

/** A smooth pattern between 0 and 127, with noise. */
function noisyImage(shape) {
  const [random, width] = [randomSource(1), shape.at(-1)];
  return tensorOf(shape, (flat) =>
    Math.round(64 + 40 * Math.sin((flat % width) / 20) * Math.cos(flat / width / 15) + 14 * random()),
  );
}

test.each([
  [[48, 64], Uint8Array],
  [[64, 48], Int8Array],
])("%j of %p takes about as many bytes as the same numbers in float32", async (shape, Type) => {
  const { data } = noisyImage(shape);
  const [bytes, floats] = await Promise.all(
    [Type, Float32Array].map((Each) => compress({ shape, data: Each.from(data) }, { psnr: 45, peak: 255 })),
  );
  expect(bytes.bytes).toBeLessThan(1.1 * floats.bytes);
  const back = await decompress(bytes.data);
  const squared = data.reduce((total, value, flat) => total + (value - back.data[flat]) ** 2, 0);
  expect(10 * Math.log10((255 ** 2 * data.length) / squared)).toBeGreaterThanOrEqual(45);
});
