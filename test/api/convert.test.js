const fs = require("node:fs");
const path = require("node:path");
const { convert, decompose, readRing, reconstruct, UsageError, writeRing } = require("../..");
const { DTYPES, range } = require("../support/seams/base");
const { counted, makeRing, readTensor, readValues, refusal, sample } = require("../formats/helpers");
const { fixture, shell } = require("../support/cli");
const { npyBytes, tempDir, tempFile, zipBytes } = require("../support/files");

const target = (name) => path.join(tempDir(), name);

describe("a tensor", () => {
  test("gives up one colour without a read for each entry", async () => {
    const values = range(50 * 40 * 3).map((flat) => flat % 251);
    const file = tempFile(npyBytes({ values, shape: [50, 40, 3], dtype: "uint8" }));
    const reads = jest.spyOn(fs, "readSync");
    const { data } = await convert(file, { crop: ":,::-1,1", threads: 1 });
    expect(reads.mock.calls.length).toBeLessThan(20);
    reads.mockRestore();
    expect([...data]).toEqual(range(2000).map((flat) => values[3 * (flat + 39 - 2 * (flat % 40)) + 1]));
  });

  test.each(DTYPES)("of %s, big-endian and in Fortran order, goes to .npy and .mat", async (dtype) => {
    const file = tempFile(npyBytes({ values: [1, 0, 1, 1, 0, 0], shape: [3, 2], dtype, order: "F", bigEndian: true }));
    const [npy, mat] = [target("x.npy"), target("x.mat")];
    const values = [1, 1, 0, 0, 1, 0];
    expect(await convert(file, { out: npy })).toEqual({ shape: [3, 2], dtype });
    expect(fs.readFileSync(npy)).toEqual(npyBytes({ values, shape: [3, 2], dtype }));
    await convert(npy, { out: mat });
    expect(await readValues(mat, { key: "X" })).toMatchObject({
      values,
      dtype: dtype === "float16" ? "float32" : dtype,
    });
  });

  test.each([
    [[], [7]],
    [[2], [2n ** 63n - 1n, 5]],
    [[3, 0], []],
  ])("of shape %j keeps every bit", async (shape, values) => {
    const [bytes, out] = [npyBytes({ values, shape, dtype: "int64" }), target("x.npy")];
    await convert(tempFile(bytes), { out });
    expect(fs.readFileSync(out)).toEqual(bytes);
  });

  test.each([
    ["C", [1, 2, 3, 5, 6, 7]],
    ["F", [1, 6, 5, 3, 2, 7]],
  ])("is cropped, and reshaped in %s order", async (reshapeOrder, values) => {
    const tensor = { data: Int8Array.from(range(8)), shape: [2, 4] };
    for (const out of [target("x.npy"), target("x.mat")]) {
      await convert(tensor, { crop: ":,1:", reshape: [3, -1], reshapeOrder, out });
      expect(await readValues(out)).toMatchObject({ shape: [3, 2], values });
    }
  });

  test("is rounded and clipped to an integer type, which must not swallow NaN", async () => {
    const { data } = await convert({ data: Float32Array.of(-3, 2.5, 300), shape: [3] }, { dtype: "uint8" });
    expect([...data]).toEqual([0, 2, 255]);
    const out = target("x.npy");
    expect(await refusal(convert({ data: Float32Array.of(NaN), shape: [1] }, { dtype: "uint8", out }))).toMatch(/NaN/);
    expect(fs.readdirSync(path.dirname(out))).toEqual([]);
  });

  test("is not written over its own file, nor under another format's name", async () => {
    const file = tempFile(npyBytes({ values: [1], shape: [1] }));
    expect(await refusal(convert(file, { out: file }))).toMatch(/overwrite the input/);
    await expect(convert(file, { out: target("x.h5") })).rejects.toBeInstanceOf(UsageError);
  });

  test("from a ring goes to .mat, as X in Fortran order, within MATLAB's limits", async () => {
    const [ring, out] = [makeRing([3, 4, 5], [2, 1, 3]), target("x.mat")];
    await reconstruct(ring, { out });
    expect(await readTensor(out)).toMatchObject({ key: "X", order: "F" });
    expect((await readValues(out)).values).toEqual([...(await reconstruct(ring)).data]);
    expect(await refusal(reconstruct(ring, { out, dtype: "float16" }))).toMatch(/no float16/);
    expect(await refusal(reconstruct(makeRing([700, 700, 700], [1, 1, 1]), { out }))).toMatch(/under 2G.*--slice/);
  });
});

describe("a ring", () => {
  test.each(["ring.mat", "v73.mat"])("is read from %s, where a last rank of 1 is dropped", async (name) => {
    const shapes = [[1, 4, 2], [2, 3, 3], [3, 5, 1]]; // prettier-ignore
    expect(await readRing(sample(name))).toEqual({
      cores: shapes.map((shape) => ({ shape, data: Float64Array.from(counted(shape)) })),
    });
  });

  test("keeps its cores and report through .mat, .npz and a folder", async () => {
    const ring = await readRing(fixture("ring-v1"));
    ring.report.key = "β";
    const paths = ["a.mat", "b.npz", "c.tr"].map(target);
    for (const [n, out] of paths.entries()) {
      expect(await convert(paths[n - 1] ?? ring, { out })).toMatchObject({
        shape: ring.report.shape,
        ranks: ring.report.ranks,
      });
      expect(await readRing(out)).toEqual(ring);
    }
    await expect(convert(paths[0], { out: target("x.npy") })).rejects.toThrow(/is a ring.*reconstruct/);
  });

  test("replaces a .mat only if that is a ring and nothing else", async () => {
    const ring = makeRing([2, 2], [1, 1]);
    const copy = (name) => tempFile(fs.readFileSync(sample(name)), name);
    await writeRing(copy("ring.mat"), ring);
    expect(await refusal(writeRing(copy("one.mat"), ring))).toMatch(/Will not replace/);
    expect(await refusal(writeRing(copy("v73.mat"), ring))).toMatch(/no part of a ring/);
  });

  test("that needs converting is read while a fit is running", async () => {
    const stop = new AbortController();
    let reading;
    const core = npyBytes({ values: [1, 2], shape: [1, 2, 1], dtype: "float16" });
    const files = { "core_0.npy": core, "core_1.npy": core };
    const onProgress = () => (reading ??= readRing(tempFile(zipBytes(files))).finally(() => stop.abort()));
    const { report } = await decompose(fixture("ripples.npy"), {
      rank: 2,
      iterations: 1e9,
      onProgress,
      signal: stop.signal,
    });
    expect(report.stopReason).toBe("interrupted");
    expect((await reading).cores[1].data).toEqual(Float64Array.of(1, 2));
  });
});

test("the command line lists arrays, knows a piped ring, and converts piped bare numbers", () => {
  const json = (line) => JSON.parse(shell(line, tempDir()).stdout);
  expect(json(`trals info "${sample("layouts.h5")}" --json`)).toMatchObject({ kind: "arrays", arrays: { length: 8 } });
  expect(json(`trals info "${sample("one.mat")}" --json`)).toMatchObject({
    key: "x",
    arrays: [
      { key: "x", shape: [5, 6, 7], dtype: "float64" },
      { key: "row", shape: [1, 5], dtype: "int64" },
    ],
    unreadable: [{ key: "title", kind: "text" }],
  });
  expect(json(`cat "${fixture("ring-v1.npz")}" | trals info - --json`).kind).toBe("ring");
  expect(json("printf abcdef | trals convert - --raw-shape -1,3 --raw-dtype uint8 --out x.npy --json")).toEqual({
    input: "-",
    output: "x.npy",
    out: "x.npy",
    shape: [2, 3],
    dtype: "uint8",
  });
});

test.each([
  ["float16", [1e5, -7e4, 3, Infinity, NaN], /^2 of 5 entries overflowed/],
  ["uint8", [256, -1, 255.4, Infinity, 0], /^3 of 5 entries had to be clipped/],
])("warns of entries that %s cannot hold", async (dtype, values, message) => {
  const warnings = [];
  await convert({ data: Float64Array.from(values), shape: [5] }, { dtype, onWarning: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringMatching(message)]);
});
