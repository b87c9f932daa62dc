const { existsSync, readFileSync } = require("node:fs");
const {
  compress,
  decompose,
  decompress,
  generate,
  measureError,
  readRing,
  reconstruct,
  TralsError,
  UsageError,
} = require("../..");
const { fixture } = require("../support/cli");
const { tempPath } = require("../support/files");
const { distance, inFortranOrder, randomSource, randomTensor, tensorOf, unravel } = require("../support/plain");
const { tuned } = require("../support/runtime");

const RIPPLES = fixture("ripples.npy");

const wave = (shape, change = (value) => value) =>
  tensorOf(shape, (flat) => {
    const [a, b, c = 0] = unravel(flat, shape).map((index, mode) => index / shape[mode]);
    return change(Math.sin(5 * a + 3 * b * c) + Math.exp(-8 * ((a - 0.4) ** 2 + (b - c) ** 2)), flat);
  });
const SHAPE = [20, 24, 18];
const as = (Type, { shape, data }, convert = Math.round) => ({ shape, data: Type.from(data, convert) });
const numbers = ({ data }) => Array.from(data, Number);

/** Compresses, and checks the promise on both things that a user can get back. */
async function keepsPromise(x, maxError, scale = 1) {
  const out = tempPath("x.trz");
  const result = await compress(x, { maxError, out });
  const [values, typed] = [await reconstruct(out), await decompress(out)];
  const errors = [values, typed].map(
    (back) => distance(...[back, x].map((each) => numbers(each).map((value) => value * scale))) || 0,
  );
  expect(typed.data.constructor).toBe(x.data.constructor);
  expect(Math.max(...errors)).toBeLessThanOrEqual(maxError);
  expect(Math.abs(result.relativeError - Math.max(...errors))).toBeLessThan(1e-3 * maxError);
  expect(readFileSync(out).equals(result.data)).toBe(true);
  return result;
}

test.each([
  ["a smooth tensor", wave(SHAPE), 0.05, 400],
  ["the same, finely", wave(SHAPE), 1e-7, 12000],
  ["a matrix", wave([90, 70]), 1e-3, 800],
  ["zeros", tensorOf(SHAPE, () => 0), 0.1, 40],
  ["a constant", tensorOf(SHAPE, () => 7.3), 1e-6, 64],
  [
    "a constant integer",
    as(
      Uint8Array,
      tensorOf(SHAPE, () => 7),
    ),
    0.1,
    48,
  ],
  ["a few entries", randomTensor([2, 3, 2]), 0.01, 80],
  ["a mode of one", wave([30, 1, 20]), 0.01, 300],
  ["data far from zero", wave(SHAPE, (value) => 1e8 + value), 1e-10, 2500],
  [
    "bytes, coarsely",
    as(
      Uint8Array,
      wave(SHAPE, (value) => 90 + 80 * value),
    ),
    0.02,
    600,
  ],
  [
    "bytes, to their own rounding",
    as(
      Uint8Array,
      wave(SHAPE, (value) => 90 + 80 * value),
    ),
    0.0035,
    2500,
  ],
  [
    "64-bit integers",
    as(
      BigInt64Array,
      wave(SHAPE, (value) => 1e15 * value),
      (value) => BigInt(Math.round(value)),
    ),
    0.01,
    800,
  ],
  ["float32", as(Float32Array, wave(SHAPE), Number), 1e-3, 1800],
  ["a few ones", tensorOf([6, 6, 6, 6], (flat) => Number(flat % 259 === 0 && flat < 700)), 1e-3, 200],
])("%s keeps its promise in a small file", async (_, x, maxError, most) => {
  expect((await keepsPromise(x, maxError)).bytes).toBeLessThan(most);
});

test.each([1e-300, 1e300])("the scale %d costs no bytes", async (scale) => {
  const { bytes } = await keepsPromise(
    wave(SHAPE, (value) => scale * value),
    0.02,
    1 / scale,
  );
  expect(bytes).toBeLessThan(1.1 * (await compress(wave(SHAPE), { maxError: 0.02 })).bytes);
});

test("the file is a small part of the ring that decompose finds, and uses up its error", async () => {
  const { bytes, relativeError } = await compress(RIPPLES, { maxError: 0.1 });
  expect(relativeError).toBeGreaterThan(0.099);
  expect(bytes).toBeLessThan((await decompose(RIPPLES, { maxError: 0.1 })).report.parameters);
});

test("keeps a PSNR, after a crop and a reshape, from Fortran order", async () => {
  const [x, out] = [inFortranOrder(wave(SHAPE)), tempPath("x.trz")];
  const result = await compress(x, { psnr: 45, crop: "2:,:,::2", reshape: [18, 6, 4, 9], out });
  expect((await measureError(out, x)).psnr).toBeCloseTo(result.psnr, 8);
  expect(result.psnr).toBeGreaterThanOrEqual(45);
  expect(result.psnr).toBeLessThan(46);
  expect((await decompress(result.data, { slice: "3" })).shape).toEqual([24, 9]);
  expect((await readRing(out)).report).toMatchObject({ crop: "2:,:,::2", sourceDtype: "float64", ranks: result.ranks });
});

test("leaves out missing entries, spends nothing on them, and fills them sensibly", async () => {
  const [random, out] = [randomSource(4), tempPath("x.trz")];
  const holed = wave(SHAPE, (value) => (random() > 0 ? NaN : value));
  const { bytes } = await compress(holed, { maxError: 0.02, missing: "nan", out });
  expect((await measureError(out, holed, { missing: "nan" })).relativeError).toBeLessThanOrEqual(0.02);
  expect((await measureError(out, wave(SHAPE))).relativeError).toBeLessThan(0.03);
  expect(bytes).toBeLessThan(1.3 * (await compress(wave(SHAPE), { maxError: 0.02 })).bytes);
});

test("threads and memory change no byte", async () => {
  const x = await generate({ shape: [14, 15, 16], rank: 2, noise: 0.02 });
  const run = (settings, threads) =>
    tuned({ slabEntries: 2048, ...settings }, () => compress(x, { maxError: 0.03, threads }));
  expect((await run({ residentBytes: 0, millisecondsBeforeWorkers: 0 }, 3)).data).toEqual((await run({}, 1)).data);
});

test("writes nothing where the error cannot be met in fewer bytes than the source", async () => {
  const out = tempPath("x.trz");
  const failure = compress(
    as(Int8Array, randomTensor([9, 9, 9]), (value) => Math.round(127 * value)),
    { maxError: 1e-4, out },
  );
  await expect(failure).rejects.toThrow(/cannot be met in fewer than the 857 bytes.*Allow a larger error/);
  await expect(failure).rejects.toBeInstanceOf(TralsError);
  expect(existsSync(out)).toBe(false);
});

test.each([
  [{}, /No error was given/],
  [{ maxError: 0.1, psnr: 30 }, /cannot be combined/],
  [{ maxError: 1 }, /--max-error/],
  [{ psnr: -3 }, /--psnr/],
])("refuses %j", async (options, message) => {
  await expect(compress(RIPPLES, options)).rejects.toThrow(message);
  await expect(compress(RIPPLES, options)).rejects.toBeInstanceOf(UsageError);
});
