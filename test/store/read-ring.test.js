const fs = require("node:fs");
const path = require("node:path");
const { DTYPES } = require("../support/seams/base");
const { checkCores, describeRing, readRing } = require("../support/seams/io");
const { npyBytes, tempDir, tempFile, zipBytes } = require("../support/files");
const { coreFiles, makeFifo, makeFolder, makeRing, refusal } = require("../formats/helpers");

const ring = makeRing([4, 5, 6], [2, 3, 2]);
const files = coreFiles(ring);
const makeArchive = (members) => tempFile(zipBytes(members, { deflate: true }), "ring.npz");
const withReport = (report) => ({ ...files, "report.json": JSON.stringify(report) });
const without = (name, members = files) => Object.fromEntries(Object.entries(members).filter(([key]) => key !== name));
const filled = (shape, value) => npyBytes({ values: Array(shape.reduce((a, b) => a * b)).fill(value), shape });

describe.each([
  ["a folder", makeFolder],
  ["an archive", makeArchive],
])("%s", (_, store) => {
  test.each(["core", "arr"])("of eleven cores named %s_N is read in numeric order", async (stem) => {
    const long = makeRing(Array(11).fill(2), Array(11).fill(2));
    expect(await readRing(store({ ...coreFiles(long, stem), "notes.txt": "" }))).toEqual(long);
  });

  test("is described from its headers and report", async () => {
    const members = { ...withReport({ method: "qr" }), "core_1.npy": filled([3, 5, 2], NaN) };
    const description = { shape: [4, 5, 6], ranks: [2, 3, 2], dtype: "float64", report: { method: "qr" } };
    expect(await describeRing(store(members))).toEqual(description);
  });

  test.each([
    ["a gap", without("core_1.npy"), /lacks core_1/],
    ["no last core", without("core_2.npy", withReport({ shape: [4, 5, 6] })), /core_2 may be missing/],
    ["one core", { "core_0.npy": filled([2, 3, 2], 1) }, /one core.*at least 2/],
    ["no cores", { "x.npy": filled([2], 1) }, /not a ring: it holds x\.npy/],
    ["a core twice", { ...files, "core_01.npy": files["core_1.npy"] }, /core_1 twice/],
    ["a matrix", { ...files, "core_1.npy": filled([3, 5], 1) }, /core_1 of .* is 3 × 5\. A core has three/],
    ["an empty core", { ...files, "core_1.npy": filled([3, 0, 2], 1) }, /core_1 of .* is 3 × 0 × 2/],
    ["open ends", { ...files, "core_2.npy": filled([2, 6, 3], 1) }, /core_2 is 2 × 6 × 3, but core_0 is 2 × 4 × 3/],
    ["infinity", { ...files, "core_1.npy": filled([3, 5, 2], -Infinity) }, /core_1 of .* -Infinity at \[0, 0, 0\]/],
    ["a cut core", { ...files, "core_1.npy": files["core_1.npy"].subarray(0, -1) }, /core_1.* is truncated/],
    ["a doubled core", { ...files, "core_1.npy": Buffer.concat(Object.values(files)) }, /core_1.* after its array/],
    ["a later version", withReport({ formatVersion: 2, shape: "new" }), /formatVersion 2.*Update trals/],
  ])("with %s is refused", async (_, members, message) => {
    expect(await refusal(readRing(store(members)))).toMatch(message);
  });
});

test.each(DTYPES)("%s cores, big-endian and in Fortran order, become float64 in C order", async (dtype) => {
  const extreme = { f: -(2 ** -24), i: -128, u: 255, b: 1 }[dtype[0]];
  const values = [extreme, 1, 0, 1, 0, 0, 1, 0];
  const core = npyBytes({ values, shape: [2, 2, 2], dtype, order: "F", bigEndian: true });
  const { cores } = await readRing(makeFolder({ "core_0.npy": core, "core_1.npy": core }));
  expect([...cores[1].data]).toEqual([extreme, 0, 0, 1, 1, 0, 1, 0]);
});

test("a ring past the size limit is refused from its headers", async () => {
  const header = npyBytes({ values: [], shape: [1, 2 ** 28, 1], dtype: "uint8" });
  const folder = makeFolder({ "core_0.npy": header, "core_1.npy": filled([1, 2, 1], 1) });
  fs.truncateSync(path.join(folder, "core_0.npy"), header.length + 2 ** 28);
  expect(await refusal(readRing(folder))).toMatch(/limit is 2G/);
});

test("an archive cannot lose its last core to a damaged count or name", async () => {
  const [miscounted, misnamed] = [zipBytes(files), zipBytes(files)];
  miscounted[miscounted.length - 12] = 2;
  misnamed.write("x", misnamed.lastIndexOf("core_2"));
  expect(await refusal(readRing(tempFile(miscounted)))).toMatch(/miscounts/);
  expect(await refusal(readRing(tempFile(misnamed)))).toMatch(/two different names/);
});

test("a .npy and a missing path are not rings", async () => {
  expect(await refusal(readRing(tempFile(files["core_0.npy"])))).toMatch(/is not a ring/);
  expect(await refusal(readRing(path.join(tempDir(), "absent")))).toMatch(/no such file/);
});

describe("report.json", () => {
  const report = { sourceShape: [9, 20], crop: "0:6", reshape: [4, 5, 6], reshapeOrder: "F", note: { by: "Zoë" } };
  const text = JSON.stringify(report, null, 2).replaceAll("\n", "\r\n");

  test.each([
    ["UTF-8 with a mark", Buffer.from(`\ufeff${text}`)],
    ["UTF-16LE", Buffer.from(`\ufeff${text}`, "utf16le")],
    ["UTF-16BE", Buffer.from(`\ufeff${text}`, "utf16le").swap16()],
    ["UTF-16LE without a mark", Buffer.from(text, "utf16le")],
  ])("is read from %s, unknown fields included", async (_, bytes) => {
    expect((await readRing(makeFolder({ ...files, "report.json": bytes }))).report).toEqual(report);
  });

  test("may have nulls, and TensorLy's closing rank", async () => {
    const { report } = await readRing(makeFolder(withReport({ crop: null, relativeError: null, ranks: [2, 3, 2, 2] })));
    expect(report).toEqual({ relativeError: null, ranks: [2, 3, 2] });
  });

  test.each([
    ["formatVersion", "1"],
    ["shape", [4, 6, 5]],
    ["ranks", [2, 2, 2]],
    ["sourceShape", [4, 5, 7]],
    ["sourceShape", [4.5]],
    ["crop", 3],
    ["reshape", [20, 6]],
    ["reshapeOrder", "A"],
    ["relativeError", "small"],
  ])("is refused for %s: %j", async (field, value) => {
    expect(await refusal(readRing(makeFolder(withReport({ [field]: value }))))).toContain(`report.json has "${field}"`);
  });

  test.each(["", "{", "[]", "null"])("is refused as %j", async (text) => {
    expect(await refusal(readRing(makeFolder({ ...files, "report.json": text })))).toMatch(/report\.json is not.*JSON/);
  });
});

describe("describeRing", () => {
  test("passes over what may be a tensor, and leaves a pipe alone", async () => {
    const unchained = makeArchive({ "arr_0.npy": filled([2, 3, 4], 1), "arr_1.npy": filled([2, 3, 4], 1) });
    const others = [tempFile(files["core_0.npy"]), unchained, tempDir(), path.join(tempDir(), "absent"), makeFifo()];
    for (const other of others) expect(await describeRing(other)).toBeUndefined();
  });

  test("refuses a broken folder, and an archive from a later version", async () => {
    expect(await refusal(describeRing(makeFolder(without("core_0.npy"))))).toMatch(/lacks core_0/);
    expect(await refusal(describeRing(makeArchive(withReport({ formatVersion: 2 }))))).toMatch(/formatVersion/);
  });
});

test.each([
  [{ data: new Float64Array(29), shape: [3, 5, 2] }, /core_1 of init has 29 entries, but 3 × 5 × 2 takes 30/],
  [{ data: new Float64Array(30).fill(NaN, 17), shape: [3, 5, 2] }, /core_1 of init holds NaN at \[1, 3, 1\]/],
  [{ data: new Float64Array(30), shape: [2, 5, 3] }, /do not chain/],
  [{ data: [1], shape: [3, 5, 2] }, /core_1 of init must be .*Float64Array/],
  [null, /core_1 of init must be/],
])("checkCores refuses bad core %#", (core, message) => {
  expect(() => checkCores(ring.cores.with(1, core), "init")).toThrow(message);
});
