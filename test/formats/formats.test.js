// The files come from scripts/make_format_fixtures.py, which says what they hold.
const fs = require("node:fs");
const zlib = require("node:zlib");
const { convert, decompose, UsageError } = require("../..");
const { product, range } = require("../support/seams/base");
const { openTensor } = require("../support/seams/io");
const { trals } = require("../support/cli");
const { dataBytes, npyBytes, tempFile } = require("../support/files");
const { counted, fifoOf, readArray, readValues, refusal, sample } = require("./helpers");

const SHAPE = [5, 6, 7];
const bytesOf = (name) => fs.readFileSync(sample(name));
const isPositive = (value) => Number(value > 0);
const unpacked = (value) => value / 2 + 10;

/** File, key, dtype, shape, and what is made of the usual values. */
const READ = [
  ...["v6.mat", "v7.mat", "v73.mat"].flatMap((file) => [
    [file, "x", "float64", SHAPE],
    [file, "mask", "bool", SHAPE, isPositive],
    [file, "s/z", "float32", [2, 2]],
  ]),
  ["v7.mat", "s/inner/y", "int16", [3, 4]],
  ["one.mat", undefined, "float64", SHAPE],
  ["layouts.h5", "/soft/big", "int16", SHAPE],
  ["layouts.h5", "half", "float16", SHAPE],
  ["layouts.h5", "bool", "bool", SHAPE, isPositive],
  ...["gzip", "lzf", "zstd", "12 bits", "bfloat16"].map((key) => ["layouts.h5", key, "float32", SHAPE]),
  ["packed.nc", undefined, "float64", SHAPE, (value) => (value === 0 ? NaN : unpacked(value))],
  ["pages.tif", undefined, "uint16", SHAPE],
  ["shaped.tif", undefined, "uint8", [2, 1, 5, 6, 7]],
  ["lzw.tif", undefined, "int16", [70, 90, 3]],
  ["tiles.tif", undefined, "float32", [3, 20, 35]],
  ["zstd.tif", undefined, "int64", SHAPE],
  ["lzma.tif", undefined, "float16", [6, 7]],
  ["12-bits.tif", undefined, "uint16", SHAPE],
  ["imagej.tif", undefined, "uint8", [2, 5, 2, 6, 7]],
  ["imagej-lone.tif", undefined, "uint8", SHAPE],
  ["ome.tif", undefined, "uint8", [2, 5, 6, 7]],
  ["thumbnail.tif", undefined, "uint8", [6, 7]],
  ["unequal.tif", "0", "uint8", [6, 7]],
  ["plain.nii", undefined, "float32", SHAPE],
  ["pair.hdr", undefined, "uint8", SHAPE],
  ["scaled.nii", undefined, "float64", SHAPE, unpacked],
  ["weights.safetensors", "f32", "float32", SHAPE],
  ["weights.safetensors", "bf16", "float32", SHAPE],
];

test.each(READ)("%s, key %s, is read as %s", async (...[file, key, dtype, shape, change = Number]) => {
  expect(await readArray(sample(file), key)).toEqual({
    dtype,
    shape,
    values: Float64Array.from(counted(shape), change),
  });
});

test.each([
  ...["v7.mat", "v73.mat"].flatMap((file) => [
    [file, "s", /is a struct.*NAME\/FIELD/],
    [file, "s/note", /is text/],
    [file, "sparse", /is sparse.*full\(x\)/],
    [file, "empty", /is empty/],
  ]),
  ["v7.mat", "cell", /is a cell array/],
  ["v7.mat", "complex", /complex numbers.*real\(x\)/],
  ["v7.mat", undefined, /holds 11 arrays: x \(5 × 6 × 7\), mask .* s\/inner\/y \(3 × 4\).* sparse \(sparse\).*--key/],
  ["layouts.h5", "g", /is a group/],
  ["layouts.h5", "half/x", /no array named "half\/x".* g\/big \(5 × 6 × 7\)/],
  ["refused.h5", "text", /holds text/],
  ["refused.h5", "complex", /complex numbers/],
  ["refused.h5", "records", /compound type/],
  ["refused.h5", "link/half", /external link to layouts.h5, and trals does not follow/],
  ["refused.h5", "detour", /external link to layouts.h5/],
  ["refused.h5", "outside", /in an external file/],
  ["refused.h5", "virtual", /virtual view of the external layouts.h5/],
  ["refused.h5", "zfp", /filter 32013 \(H5Z-ZFP.*gzip/],
  ["unequal.tif", undefined, /unequal size: page 0 is 6 × 7, but page 1 is 4 × 4.*--key/],
  ["png.tif", undefined, /PNG compression.*tifffile/],
  ["complex.nii", undefined, /complex numbers/],
  ["plain.nii", "x", /Leave --key out/],
])("%s, key %s, is refused", async (file, key, message) => {
  expect(await refusal(readArray(sample(file), key))).toMatch(message);
});

test("JPEG gives libjpeg-turbo's values", async () => {
  expect(await readValues(sample("jpeg.tif"))).toEqual(await readValues(sample("jpeg.npy")));
});

// Its library cannot be loaded within Jest.
test("LERC is read", () => {
  const { stdout } = trals(["convert", sample("lerc.tif"), "--out", "-"], { encoding: "buffer" });
  expect(stdout).toEqual(npyBytes({ values: counted([6, 7]), shape: [6, 7], dtype: "float32" }));
});

test.each(["e4m3fn", "e5m2"])("every code of float8 %s has its value", async (key) => {
  const file = sample("weights.safetensors");
  expect(await readValues(file, { key })).toEqual(await readValues(file, { key: `${key}.values` }));
});

test("a big-endian MAT-file, whose doubles are stored as 16-bit integers", async () => {
  const words = (...values) => dataBytes({ values, dtype: "uint32", bigEndian: true });
  const entries = dataBytes({ values: [1, -2, 300, 4], dtype: "int16", bigEndian: true });
  const array = Buffer.concat([words(6, 8, 6, 0), words(5, 8, 2, 2), words(0x10001, 0x78000000), words(3, 8), entries]);
  const header = Buffer.from(`${"MATLAB".padEnd(124)}\x01\0MI`);
  const file = tempFile(Buffer.concat([header, words(14, array.length), array]));
  expect(await readValues(file)).toMatchObject({ dtype: "float64", shape: [2, 2], values: [1, 300, -2, 4] });
});

describe.each([
  ["v6.mat", "x"],
  ["layouts.h5", "half"],
  ["pages.tif", undefined],
  ["plain.nii", undefined],
  ["weights.safetensors", "f32"],
])("%s", (file, key) => {
  test("is read in place", async () => {
    const tensor = await openTensor(sample(file), { key });
    expect(fs.fstatSync((await tensor.data()).fd).ino).toBe(fs.statSync(sample(file)).ino);
    tensor.close();
  });

  test("is read gzipped, from a pipe", async () => {
    expect((await readValues(fifoOf(zlib.gzipSync(bytesOf(file))), { key })).values).toEqual(counted(SHAPE));
  });

  test("is refused when truncated", async () => {
    expect(await refusal(readValues(tempFile(bytesOf(file).subarray(0, 1000)), { key }))).toMatch(/truncated/);
  });
});

describe("gzip", () => {
  const large = npyBytes({ values: range(400_000), shape: [400, 1000] });
  const packed = zlib.gzipSync(large, { level: 1 });

  test("a wrong CRC and a missing end are found, though the array is whole", async () => {
    const flipped = Buffer.from(packed).fill(~packed.at(-8), packed.length - 8, packed.length - 7);
    expect(await refusal(convert(tempFile(flipped)))).toMatch(/damaged.*incorrect data check/);
    expect(await refusal(convert(tempFile(packed.subarray(0, -4))))).toMatch(/truncated/);
  });

  test("opening unpacks little, and the rest is unpacked with progress", async () => {
    const shares = [];
    const tensor = await openTensor(tempFile(packed), { onUnpack: ({ done, total }) => shares.push(done / total) });
    expect(shares.at(-1)).toBeLessThan(0.5);
    await tensor.data();
    expect(shares.at(-1)).toBe(1);
    tensor.close();
  });
});

describe("bare numbers", () => {
  const file = () => tempFile(dataBytes({ values: range(6), dtype: "int16", bigEndian: true }));

  test.each([
    [{ rawShape: [2, 3] }, range(6)],
    [{ rawShape: [-1, 3], rawOrder: "F" }, [0, 2, 4, 1, 3, 5]],
  ])("%j", async (options, values) => {
    expect(await readValues(file(), { ...options, rawDtype: ">i2" })).toMatchObject({
      shape: [2, 3],
      dtype: "int16",
      values,
    });
  });

  test.each(["\x1f\x8b\x08\0\0\0\0\0\0\0\xff\xff", "II*\0\xff\xff\xff\xff\0\0\0\0"])(
    "may start like %j",
    async (text) => {
      const bytes = Buffer.from(text, "latin1");
      expect((await readValues(tempFile(bytes), { rawShape: [-1], rawDtype: "uint8" })).values).toEqual([...bytes]);
    },
  );

  test.each([
    [[2, 2], /has 12 bytes, but 2 × 2 of int16 takes 8/],
    [[-1, 4], /takes a multiple of 8/],
  ])("shape %j does not fit", async (rawShape, message) => {
    expect(await refusal(readValues(file(), { rawShape, rawDtype: "int16" }))).toMatch(message);
  });

  test.each([
    { rawShape: [6] },
    { rawOrder: "F" },
    { rawShape: [-1, -1], rawDtype: "u1" },
    { rawShape: [6], rawDtype: "complex64" },
    { rawShape: [6], rawDtype: "i2", rawOrder: "X" },
  ])("%j is wrong usage", (options) => expect(readValues(file(), options)).rejects.toBeInstanceOf(UsageError));

  test("a file with a header is not taken for them", async () => {
    expect(await refusal(readValues(sample("plain.nii"), { rawShape: [-1], rawDtype: "u1" }))).toMatch(/has a header/);
  });
});

describe("fitting", () => {
  const fit = async (tensor, options) => (await decompose(tensor, { rank: 2, iterations: 3, ...options })).cores;

  test("the same numbers give the same cores: bit for bit in one memory order, and to rounding across the two", async () => {
    const inC = await fit({ data: Float64Array.from(counted(SHAPE)), shape: SHAPE });
    for (const [file, key] of [["layouts.h5", "lzf"], ["zstd.tif"], ["weights.safetensors", "bf16"]]) {
      expect(await fit(sample(file), { key })).toEqual(inC);
    }
    const inFortran = await fit(sample("v7.mat"), { key: "x" });
    expect(await fit(sample("pair.hdr"))).toEqual(inFortran);
    inC.forEach(({ data }, n) => data.forEach((value, at) => expect(inFortran[n].data[at]).toBeCloseTo(value, 8)));
  });

  test("fill values are refused as NaN, unless they are declared missing", async () => {
    expect(await refusal(fit(sample("packed.nc")))).toMatch(/3 NaN entries.*--missing nan/);
    const { report } = await decompose(sample("v7.mat"), {
      key: "x",
      known: sample("v7.mat"),
      maskKey: "mask",
      rank: 1,
    });
    expect(report.missingEntries).toBe(Math.ceil(product(SHAPE) / 101));
  });

  test("the smallest --memory counts what unpacking takes", async () => {
    const least = async (key) =>
      Number(/(\d+)M\.$/.exec(await refusal(fit(sample("layouts.h5"), { key, memory: "1M" })))[1]);
    expect(await least("gzip")).toBeGreaterThan((await least("half")) + 16);
  });

  test("an abort stops the HDF5 library", async () => {
    const opening = openTensor(sample("packed.nc"), { signal: AbortSignal.timeout(10) });
    await expect(opening).rejects.toMatchObject({ name: "TimeoutError" });
  });
});
