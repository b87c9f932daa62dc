const fs = require("node:fs");
const path = require("node:path");
const zlib = require("node:zlib");
const npyjs = require("npyjs");
const { DTYPES, ITEM_BYTES, UsageError } = require("../support/seams/base");
const { encodeHeader, openTensor } = require("../support/seams/io");
const { dataBytes, headerBytes, npyBytes, tempDir, tempFile } = require("../support/files");
const { readTensor, refusal, runScript, testUnlessRoot } = require("./helpers");

const values = [1, 0, 1, 1, 0, 0];
const entries = dataBytes({ values });
const plain = npyBytes({ values, shape: [2, 3] });
const fields = ({ descr = "'<f8'", order = "False", shape = "(2, 3)" }) =>
  `{'descr': ${descr}, 'fortran_order': ${order}, 'shape': ${shape}, }\n`;
const withHeader = (text, version) => Buffer.concat([headerBytes(text, version), entries]);
const refusalOf = (bytes) => refusal(openTensor(tempFile(bytes)));
const latin1 = (text) => Buffer.from(text, "latin1");

describe("reading", () => {
  test.each(DTYPES)("%s, big-endian and in Fortran order", async (dtype) => {
    const array = { values, shape: [3, 2], dtype, order: "F", bigEndian: true };
    expect(await readTensor(tempFile(npyBytes(array)))).toEqual({
      dtype,
      bigEndian: ITEM_BYTES[dtype] > 1,
      shape: [3, 2],
      order: "F",
      bytes: dataBytes(array),
      warnings: [],
    });
  });

  test.each([
    ["Python 2's longs and strings", "{u'descr': u'<f8', u'fortran_order': False, u'shape': (2L, 3L), }\n", 1],
    ["keys in any order, double quotes and no spaces", '{"shape":(2,3,),"fortran_order":False,"descr":"<f8"}\n', 1],
    ["no final newline", fields({}).trim(), 1],
    ["a one-letter dtype", fields({ descr: "'=d'" }), 3],
    ["a long text and unaligned data", `${fields({}).trim().padEnd(100_000)}\n`, 2],
  ])("a header with %s", async (_, text, version) => {
    const tensor = await readTensor(tempFile(withHeader(text, version)));
    expect(tensor).toMatchObject({ dtype: "float64", bigEndian: false, shape: [2, 3], order: "C", bytes: entries });
  });

  test.each([
    [[], [7]],
    [[1], [7]],
    [[3, 0, 2], []],
    [Array(70).fill(1), [7]],
  ])("shape %j", async (shape, values) => {
    const tensor = await readTensor(tempFile(npyBytes({ values, shape })));
    expect(tensor).toMatchObject({ shape, bytes: dataBytes({ values }) });
  });

  test.each([
    ["float", "float64"],
    ["double", "float64"],
    ["single", "float32"],
    ["half", "float16"],
    ["bool_", "bool"],
    ["<l", "int64"],
    ["<L", "uint64"],
    ["intc", "int32"],
    ["ubyte", "uint8"],
  ])("NumPy's name %s is %s", async (descr, dtype) => {
    const bytes = dataBytes({ values, dtype });
    const file = tempFile(Buffer.concat([headerBytes(fields({ descr: `'${descr}'` })), bytes]));
    expect(await readTensor(file)).toMatchObject({ dtype, bytes, warnings: [] });
  });

  test("the name says nothing about the format", async () => {
    expect((await readTensor(tempFile(plain, "данные 張量.npz"))).bytes).toEqual(entries);
  });

  test("a second array gets a warning", async () => {
    const { bytes, warnings } = await readTensor(tempFile(Buffer.concat([plain, plain])));
    expect(bytes).toEqual(entries);
    expect(warnings).toEqual([expect.stringMatching(/176 bytes after its array.*np.save was called twice/)]);
  });

  test("no library, and no other format, is loaded", async () => {
    const body = `
      ["io/rings/ring-file", "io/files/output"].forEach(load);
      await (await load("io/formats/tensor-file").openTensor(args[0])).data();
      console.log(Object.keys(require.cache).filter((file) => /node_modules|formats.(npz|tiff|hdf5|nifti)/.test(file)).length);`;
    expect((await runScript(body, { args: [tempFile(plain)] })).stdout).toBe("0\n");
  });
});

describe("refusing", () => {
  test.each([
    ["'<c16'", /complex.*x\.real/],
    ["'|O'", /pickled.*never evaluated/],
    ["'<U5'", /strings/],
    ["'|S3'", /strings/],
    ["'<M8[ns]'", /datetime.*astype/],
    ["'<f16'", /long doubles.*astype/],
    ["'|V2'", /bfloat16/],
    ["[('it\\'s', '<i4'), ('b', '<f4', (2,))]", /records.*one field/],
    ["'\x1b[2J'", /dtype '\\u001b\[2J'.*unknown/],
  ])("dtype %j", async (descr, message) => {
    expect(await refusalOf(withHeader(fields({ descr })))).toMatch(message);
  });

  test.each([
    ["empty", "", /is empty/],
    ["gzip within gzip", zlib.gzipSync(zlib.gzipSync(plain)), /gzip.*gunzip/],
    [".mat v4", latin1("\0\0\0\0\x03\0\0\0\x05\0\0\0\0\0\0\0\x02\0\0\0x\0"), /MATLAB file of version 4/],
    ["CSV", "1,2,3\r\n4,5,6\r\n", /is text.*loadtxt/],
    ["UTF-16", Buffer.from("\ufeff1,2,3", "utf16le"), /is text/],
    ["pickle", latin1("\x80\x04\x95\x01\0"), /pickle.*never evaluated/],
    ["LFS pointer", "version https://git-lfs.github.com/spec/v1\n", /git lfs pull/],
    ["re-encoded", plain.toString(), /handled as text/],
    ["raw", entries, /no format that trals knows.*--raw-shape.*np\.save/],
    ["cut in the data", plain.subarray(0, -5), /truncated: expected 48 bytes.*found 43/],
    ["cut in the header", plain.subarray(0, 40), /truncated: expected 128 bytes for the header, but found 40/],
    ["cut after the magic", plain.subarray(0, 7), /truncated/],
    ["terabyte", withHeader(fields({ shape: "(1000000, 125000)" })), /expected 1000000000000 bytes.*found 48/],
    ["overflowing", withHeader(fields({ shape: "(4294967296, 4294967296)" })), /no file can hold/],
    ["4G header", latin1("\x93NUMPY\x02\0\xff\xff\xff\xff{"), /4294967295 bytes.*limit is 1M/],
    ["version 4", withHeader(fields({}), 4), /version 4\.0/],
    ["short length field", Buffer.from(plain).fill(110, 8, 9), /does not end where its length says/],
    ["negative size", withHeader(fields({ shape: "(-1, 3)" })), /'shape' is not/],
    ["numeric order", withHeader(fields({ order: "1" })), /'fortran_order' is neither/],
    ["shapeless", withHeader("{'descr': '<f8', 'fortran_order': False}\n"), /'shape' is missing/],
    ["extra key", withHeader(fields({ shape: "(2, 3), 'strides': (8, 16)" })), /other than/],
    ["code", withHeader(fields({ shape: "print(1)" })), /expected a value at character 51/],
    ["deeply nested", withHeader("(".repeat(60_000)), /nested/],
  ])("a file: %s", async (_, bytes, message) => {
    expect(await refusalOf(bytes)).toMatch(message);
  });

  test("a missing file, a folder and a device", async () => {
    expect(await refusal(openTensor(path.join(tempDir(), "a\nb")))).toMatch(/a\\u000ab: no such file/);
    expect(await refusal(openTensor(tempDir()))).toMatch(/is a folder/);
    expect(await refusal(openTensor("/dev/zero"))).toMatch(/a device/);
  });

  testUnlessRoot("an unreadable file", async () => {
    const file = tempFile(plain);
    fs.chmodSync(file, 0);
    expect(await refusal(openTensor(file))).toMatch(/permission denied/);
  });

  test("a key, as wrong usage", async () => {
    await expect(openTensor(tempFile(plain), { key: "x" })).rejects.toBeInstanceOf(UsageError);
  });
});

describe("encodeHeader", () => {
  test.each(DTYPES)("npyjs reads %s", (dtype) => {
    const file = Buffer.concat([encodeHeader({ dtype, shape: [2, 3], order: "F" }), dataBytes({ values, dtype })]);
    const array = npyjs.parse(Uint8Array.from(file).buffer);
    expect(array).toMatchObject({ shape: [2, 3], fortranOrder: true });
    expect(Array.from(array.data, Number)).toEqual(values);
  });

  test.each([
    [[], "()", 128],
    [[5], "(5,)", 128],
    [Array(15).fill(2), `(${"2, ".repeat(14)}2)`, 192],
  ])("shape %j is spelled and padded as by NumPy", (shape, tuple, length) => {
    const text = `${fields({ shape: tuple })
      .trim()
      .padEnd(length - 11)}\n`;
    expect(encodeHeader({ dtype: "float64", shape, order: "C" })).toEqual(headerBytes(text));
  });
});
