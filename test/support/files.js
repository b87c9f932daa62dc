// Makes test files without any code from src/, so that a mistake there cannot cancel itself out.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const zlib = require("node:zlib");

const folders = [];
afterAll(() => folders.splice(0).forEach((folder) => fs.rmSync(folder, { recursive: true, force: true })));

/** A new empty folder, removed after the test file has run. */
function tempDir() {
  folders.push(fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "trals-test-"))));
  return folders.at(-1);
}

/** Writes a file in a folder of its own, and returns its path. */
function tempFile(bytes, name = "tensor.npy") {
  const file = path.join(tempDir(), name);
  fs.writeFileSync(file, bytes);
  return file;
}

/** The float16 nearest to `value`, as bits. */
function float16Bits(value) {
  if (Number.isNaN(value)) return 0x7e00;
  const sign = value < 0 || Object.is(value, -0) ? 0x8000 : 0;
  const magnitude = Math.abs(value);
  if (magnitude >= 65520) return sign | 0x7c00;
  const exponent = Math.max(Math.floor(Math.log2(magnitude)), -14);
  return sign | (((exponent + 14) << 10) + Math.round(magnitude * 2 ** (10 - exponent)));
}

/** NumPy's code, the DataView type, and what turns a value into that type. */
const STORAGE = {
  float64: ["f8", "Float64", Number],
  float32: ["f4", "Float32", Number],
  float16: ["f2", "Uint16", float16Bits],
  int8: ["i1", "Int8", Number],
  int16: ["i2", "Int16", Number],
  int32: ["i4", "Int32", Number],
  int64: ["i8", "BigInt64", BigInt],
  uint8: ["u1", "Uint8", Number],
  uint16: ["u2", "Uint16", Number],
  uint32: ["u4", "Uint32", Number],
  uint64: ["u8", "BigUint64", BigInt],
  bool: ["b1", "Uint8", Number],
};

/** The entries alone. */
function dataBytes({ values, dtype = "float64", bigEndian = false }) {
  const [code, type, convert] = STORAGE[dtype];
  const size = Number(code[1]);
  const view = new DataView(new ArrayBuffer(values.length * size));
  for (let i = 0; i < values.length; i++) view[`set${type}`](i * size, convert(values[i]), !bigEndian);
  return Buffer.from(view.buffer);
}

/** Little-endian unsigned integers, each given as [bytes, value]. */
const integers = (...fields) =>
  Buffer.concat(fields.map(([size, value]) => dataBytes({ values: [value], dtype: `uint${8 * size}` })));

/** A .npy header with exactly this text. */
function headerBytes(text, version = 1) {
  const body = Buffer.from(text, version === 3 ? "utf8" : "latin1");
  const lengths = integers([1, version], [1, 0], [version === 1 ? 2 : 4, body.length]);
  return Buffer.concat([Buffer.from("\x93NUMPY", "latin1"), lengths, body]);
}

/** A .npy file. `values` are in memory order. */
function npyBytes({ values, shape, dtype = "float64", order = "C", bigEndian = false, version = 1 }) {
  const [code] = STORAGE[dtype];
  const descr = (code[1] === "1" ? "|" : bigEndian ? ">" : "<") + code;
  const tuple = `(${shape.join(", ")}${shape.length === 1 ? "," : ""})`;
  const text = `{'descr': '${descr}', 'fortran_order': ${order === "F" ? "True" : "False"}, 'shape': ${tuple}, }`;
  const padding = " ".repeat(63 - (headerBytes(text, version).length % 64));
  return Buffer.concat([headerBytes(`${text}${padding}\n`, version), dataBytes({ values, dtype, bigEndian })]);
}

/** A gzip stream ends in the CRC-32 and the length of its contents. */
const crc32 = (bytes) => zlib.gzipSync(bytes, { level: 0 }).subarray(-8).readUInt32LE();

/**
 * A zip archive of `members`, an object from full names (such as "x.npy") to bytes or text.
 * `zip64` puts the sizes in extra fields, and `claimedSize` overrides every member's unpacked size.
 */
function zipBytes(members, { deflate = false, zip64 = false, claimedSize } = {}) {
  const files = [];
  const directory = [];
  let offset = 0;
  for (const [fileName, contents] of Object.entries(members)) {
    const [name, bytes] = [Buffer.from(fileName), Buffer.from(contents)];
    const packed = deflate ? zlib.deflateRawSync(bytes) : bytes;
    const size = claimedSize ?? bytes.length;
    const extra = zip64 ? integers([2, 1], [2, 16], [8, size], [8, packed.length]) : Buffer.alloc(0);
    const common = Buffer.concat([
      integers([2, 45], [2, 0x800], [2, deflate ? 8 : 0], [2, 0], [2, 0x21], [4, crc32(bytes)]),
      integers([4, zip64 ? 0xffffffff : packed.length], [4, zip64 ? 0xffffffff : size]),
      integers([2, name.length], [2, extra.length]),
    ]);
    const location = integers([2, 0], [2, 0], [2, 0], [4, 0], [4, offset]);
    directory.push(Buffer.concat([integers([4, 0x02014b50], [2, 45]), common, location, name, extra]));
    files.push(Buffer.concat([integers([4, 0x04034b50]), common, name, extra, packed]));
    offset += files.at(-1).length;
  }
  const records = Buffer.concat(directory);
  const count = [2, files.length];
  const end = integers([4, 0x06054b50], [4, 0], count, count, [4, records.length], [4, offset], [2, 0]);
  return Buffer.concat([...files, records, end]);
}

/** A path in a new folder, with nothing there yet. */
const tempPath = (name) => path.join(tempDir(), name);

module.exports = { tempDir, tempPath, tempFile, dataBytes, headerBytes, npyBytes, zipBytes };
