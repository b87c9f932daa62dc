const { readFileSync } = require("node:fs");
const fc = require("fast-check");
const { decompress, readRing, relativeError, TralsError } = require("../..");
const { decodeFile, dequantize, encodeFile } = require("../support/seams/core");
const { crc32 } = require("../support/seams/io");
const { fixture } = require("../support/cli");
const { tempFile } = require("../support/files");
const { allValues, distance } = require("../support/plain");
const { readTrz } = require("../support/read-trz");

const V1 = fixture("ring-v1.trz");
const BYTES = readFileSync(V1);
const RUNS = { seed: 13, numRuns: Number(process.env.TRALS_PROPERTY_RUNS ?? 150) };

function withChecksum(bytes) {
  bytes.writeUInt32LE(crc32(bytes.subarray(0, -4)), bytes.length - 4);
  return bytes;
}

test("a file of version 1 opens, and fits its tensor as it says", async () => {
  const { cores, report } = await readRing(V1);
  expect(report).toMatchObject({ crop: "4:", sourceDtype: "uint8" });
  expect(report.relativeError).toBeLessThan(0.1);
  expect(await relativeError(V1, fixture("ripples.npy"))).toBeCloseTo(report.relativeError, 12);
  expect(distance(allValues(cores), allValues(readTrz(BYTES)))).toBeLessThan(1e-14);
});

test("any integers come back, and as the specification reads them", () => {
  const integer = fc.oneof(
    fc.constant(0),
    fc.integer({ min: -9, max: 9 }),
    fc.integer(),
    fc.integer({ min: -(2 ** 52), max: 2 ** 52 }),
  );
  const core = fc.integer({ min: 1, max: 19 }).chain((size) =>
    fc.record({
      shape: fc.constant([2, size, 2]),
      isTransformed: fc.boolean(),
      stepCodes: fc.int32Array({ min: -400, max: 400, minLength: 4, maxLength: 4 }),
      integers: fc
        .array(integer, { minLength: 4 * size, maxLength: 4 * size })
        .map((values) => Float64Array.from(values)),
    }),
  );
  const property = fc.property(fc.array(core, { minLength: 2, maxLength: 4 }), (cores) => {
    const file = encodeFile(cores, { dtype: "int16", relativeError: 0.5, view: {} });
    const decoded = decodeFile(file, "x").cores();
    expect(decoded.map(({ integers }) => [...integers])).toEqual(cores.map(({ integers }) => [...integers]));
    expect(distance(allValues(cores.map(dequantize)), allValues(readTrz(file))) || 0).toBeLessThan(1e-13);
  });
  fc.assert(property, RUNS);
});

test.each([
  ["cut off", BYTES.subarray(0, 100), /damaged: it is cut off after 100 of its/],
  ["cut off in its first bytes", BYTES.subarray(0, 6), /damaged: it is cut off/],
  ["extended", Buffer.concat([BYTES, Buffer.of(0)]), /damaged: it has \d+ bytes, but should end/],
  ["changed", Buffer.from(BYTES.with(99, BYTES[99] ^ 4)), /damaged: its checksum/],
  ["of a later version", withChecksum(Buffer.from(BYTES.with(4, 2))), /version 2.*Update trals/],
])("a file that is %s is refused", async (_, bytes, message) => {
  await expect(readRing(tempFile(bytes))).rejects.toThrow(message);
  await expect(decompress(bytes)).rejects.toThrow(message);
});

test("every flipped bit is noticed", () => {
  for (let bit = 0; bit < 8 * BYTES.length; bit++) {
    const flipped = Buffer.from(BYTES.with(bit >> 3, BYTES[bit >> 3] ^ (1 << (bit % 8))));
    expect(() => decodeFile(flipped, "x")).toThrow(TralsError);
  }
});

test("damage under a right checksum gives an error of ours, or finite values", async () => {
  const place = fc.oneof(fc.integer({ min: 9, max: 70 }), fc.integer({ min: 9, max: BYTES.length - 5 }));
  const changes = fc.array(fc.tuple(place, fc.integer({ min: 0, max: 255 })), { minLength: 1, maxLength: 4 });
  const property = fc.asyncProperty(changes, async (list) => {
    const bytes = withChecksum(Buffer.from(list.reduce((changed, [at, byte]) => changed.with(at, byte), BYTES)));
    try {
      // A header may honestly describe a large ring of zeros, which is slow to make.
      fc.pre(decodeFile(bytes, "x").shapes.every(([left, size, right]) => left * size * right < 1e5));
      expect(allValues((await readRing(tempFile(bytes))).cores).every(Number.isFinite)).toBe(true);
    } catch (error) {
      if (!(error instanceof TralsError)) throw error;
    }
  });
  await fc.assert(property, RUNS);
});
