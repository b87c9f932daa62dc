const fs = require("node:fs");
const { range, UsageError } = require("../support/seams/base");
const { openTensor } = require("../support/seams/io");
const { dataBytes, npyBytes, tempFile, zipBytes } = require("../support/files");
const { readTensor, refusal } = require("./helpers");

const small = { values: range(6), shape: [2, 3] };
const large = { values: range(120_000).map(Math.sin), shape: [300, 400] };
const [smallNpy, largeNpy] = [small, large].map(npyBytes);
const archive = (members, options) => tempFile(zipBytes(members, options), "arrays");
const directoryOf = (zip) => zip.indexOf("PK\x01\x02");

describe.each([{ deflate: false }, { deflate: true }, { deflate: true, zip64: true }])("%j", (options) => {
  test("one array needs no key, whatever else rides along", async () => {
    const members = { README: "notes", "x.npy": largeNpy, "__MACOSX/._x.npy": "fork", "folder/": "" };
    const { key, shape, bytes } = await readTensor(archive(members, options));
    expect([key, shape]).toEqual(["x", [300, 400]]);
    expect(bytes.equals(largeNpy.subarray(128))).toBe(true);
  });

  test.each(["../β", "../β.npy"])("key %s is read past empty and unreadable members", async (key) => {
    const file = archive({ "empty.npy": "", "junk.npy": "junk", "../β.npy": smallNpy }, options);
    expect((await readTensor(file, { key })).bytes).toEqual(dataBytes(small));
  });

  test.each([1, 512, 65_536])("%i zeros after the archive are ignored, as by NumPy", async (count) => {
    const padded = Buffer.concat([zipBytes({ "x.npy": smallNpy }, options), Buffer.alloc(count)]);
    expect(await readTensor(tempFile(padded))).toMatchObject({ bytes: dataBytes(small), warnings: [] });
  });

  test("a wrong CRC is found when the data are read", async () => {
    const zip = zipBytes({ "x.npy": largeNpy }, options);
    zip[directoryOf(zip) + 16] ^= 1;
    const tensor = await openTensor(tempFile(zip));
    expect(await refusal(tensor.data())).toMatch(/^x in .* CRC/);
    tensor.close();
  });

  test("an abort stops the reading", async () => {
    const tensor = await openTensor(archive({ "x.npy": largeNpy }, options));
    const controller = new AbortController();
    const data = tensor.data(controller.signal);
    controller.abort("enough");
    await expect(data).rejects.toBe("enough");
    tensor.close();
  });

  test("a member that is cut short is refused, and one that runs on gets a warning", async () => {
    const file = archive(
      { "cut.npy": smallNpy.subarray(0, -8), "long.npy": Buffer.concat([smallNpy, smallNpy]) },
      options,
    );
    expect(await refusal(openTensor(file, { key: "cut" }))).toMatch(/expected 48 bytes.*found 40/);
    expect((await readTensor(file, { key: "long" })).warnings).toEqual([expect.stringMatching(/176 bytes after/)]);
  });

  test("a tiny member that claims a terabyte is refused on opening", async () => {
    const members = { "x.npy": npyBytes({ values: [], shape: [1e6, 125_000] }) };
    const file = archive(members, { ...options, zip64: true, claimedSize: 1e12 + 128 });
    expect(await refusal(openTensor(file))).toMatch(/cannot hold the 1000000000128/);
  });
});

test("a stored member is read from the archive itself", async () => {
  const file = archive({ "x.npy": smallNpy });
  const tensor = await openTensor(file);
  const { fd } = await tensor.data();
  expect(fs.fstatSync(fd).ino).toBe(fs.statSync(file).ino);
  tensor.close();
  tensor.close();
  expect(() => fs.fstatSync(fd)).toThrow(/EBADF/);
});

test("an unpacked member is copied once, to a file without a name", async () => {
  const tensor = await openTensor(archive({ "x.npy": smallNpy }, { deflate: true }));
  const { fd } = await tensor.data();
  expect((await tensor.data()).fd).toBe(fd);
  expect(fs.fstatSync(fd).nlink).toBe(0);
  tensor.close();
  expect(() => fs.fstatSync(fd)).toThrow(/EBADF/);
});

test("the only array with two long modes needs no key", async () => {
  const labels = npyBytes({ values: range(3), shape: [3, 1] });
  expect((await readTensor(archive({ "labels.npy": labels, "x.npy": smallNpy }))).key).toBe("x");
});

test.each([undefined, "z"])("key %s lists the names and shapes", async (key) => {
  const file = archive({ "a.npy": smallNpy, "\x1b[1mb.npy": largeNpy, "c.npy": "" });
  const opening = openTensor(file, { key });
  expect(await refusal(opening)).toContain("a (2 × 3), \\u001b[1mb (300 × 400), c (unreadable). Choose one with --key");
  await expect(opening).rejects.not.toBeInstanceOf(UsageError);
});

test.each([
  ["no members", {}, /no arrays/],
  ["a sparse matrix", { "format.npy": "", "shape.npy": "", "data.npy": "", "indptr.npy": "" }, /sparse.*toarray/],
  ["a PyTorch tensor", { "x/data.pkl": "", "x/data/0": "" }, /PyTorch/],
])("an archive of %s is refused", async (_, members, message) => {
  expect(await refusal(openTensor(archive(members)))).toMatch(message);
});

test.each([
  ["encrypted", 8, 1, /is encrypted/],
  ["packed by bzip2", 10, 12, /zip method 12/],
])("a member that is %s spoils only itself", async (_, field, value, message) => {
  const zip = zipBytes({ "a.npy": smallNpy, "b.npy": smallNpy });
  zip[directoryOf(zip) + field] = value;
  expect(await refusal(openTensor(tempFile(zip), { key: "a" }))).toMatch(message);
  expect((await readTensor(tempFile(zip), { key: "b" })).bytes).toEqual(dataBytes(small));
});

test("a truncated archive is refused", async () => {
  const zip = zipBytes({ "x.npy": smallNpy });
  expect(await refusal(openTensor(tempFile(zip.subarray(0, 150))))).toMatch(/truncated/);
});
