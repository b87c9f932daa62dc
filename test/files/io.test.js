const fs = require("node:fs");
const { crc32ByTable, TralsError } = require("../support/seams/base");
const { explain, openTemporary, readFully, writeFully } = require("../support/seams/io");

let fd;
beforeEach(() => (fd = openTemporary()));
afterEach(() => {
  jest.restoreAllMocks();
  fs.closeSync(fd);
});

test("a temporary file has no name, and takes positions past 4G", () => {
  writeFully(fd, Buffer.from("ring"), 2 ** 32 + 1, "x");
  const bytes = Buffer.alloc(5, 1);
  readFully(fd, bytes, 2 ** 32, "x");
  expect(bytes.toString()).toBe("\0ring");
  expect(fs.fstatSync(fd).nlink).toBe(0);
});

test("a file that ends early has shrunk", () => {
  writeFully(fd, Buffer.from("ring"), null, "x");
  expect(() => readFully(fd, Buffer.alloc(8), 1, "x.npy")).toThrow(/^x.npy shrank.*byte 4/);
});

test.each([
  ["readSync", readFully],
  ["writeSync", writeFully],
])("%s is called for less than 2G at a time, until all is moved", (call, transfer) => {
  const spy = jest.spyOn(fs, call).mockImplementation((_fd, _bytes, _offset, length) => Math.min(length, 1e9));
  transfer(fd, new Uint8Array(2.5e9), 7, "x");
  expect(spy.mock.calls.map(([, bytes, , length, position]) => [bytes.byteOffset, length, position])).toEqual([
    [0, 2 ** 30, 7],
    [1e9, 2 ** 30, 1e9 + 7],
    [2e9, 5e8, 2e9 + 7],
  ]);
});

test("explain words system errors, and passes all others on", () => {
  const failure = (code) => Object.assign(new Error(code), { code, syscall: "write" });
  expect(explain(failure("ENOSPC"), "write x")).toBeInstanceOf(TralsError);
  expect(explain(failure("ENOSPC"), "write x").message).toMatch(/^Cannot write x: the disk is full\. Free/);
  expect(explain(failure("ESTALE"), "write x").message).toBe("Cannot write x: write failed (ESTALE).");
  const bug = new RangeError("bug");
  expect(explain(bug, "write x")).toBe(bug);
});

test("the CRC for older Nodes gives the standard check value, in pieces too", () => {
  expect(crc32ByTable(Buffer.from("6789"), crc32ByTable(Buffer.from("12345")))).toBe(0xcbf43926);
});
