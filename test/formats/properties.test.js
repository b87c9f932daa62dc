const fs = require("node:fs");
const path = require("node:path");
const fc = require("fast-check");
const { DTYPES, ITEM_BYTES, product, range } = require("../support/seams/base");
const { readRing, writeRing } = require("../support/seams/io");
const { dataBytes, npyBytes, tempDir, zipBytes } = require("../support/files");
const { coreFiles, edits, makeRing, mutate, readTensor, rightOrRefused } = require("./helpers");

const numRuns = Number(process.env.TRALS_PROPERTY_RUNS ?? 100);
const holds = (...property) => fc.assert(fc.asyncProperty(...property), { seed: 1, numRuns });

const folder = tempDir();
function save(bytes) {
  const file = path.join(folder, "file");
  fs.rmSync(file, { force: true });
  fs.writeFileSync(file, bytes);
  return file;
}

const arrays = fc
  .record({
    shape: fc.array(fc.integer({ min: 0, max: 4 }), { maxLength: 4 }),
    dtype: fc.constantFrom(...DTYPES),
    order: fc.constantFrom("C", "F"),
    bigEndian: fc.boolean(),
    version: fc.constantFrom(1, 2, 3),
  })
  .map((array) => ({ ...array, values: range(product(array.shape)).map((i) => (i * 37) % 101) }));
const zipOptions = fc.record({ deflate: fc.boolean(), zip64: fc.boolean() });
const modes = fc.array(fc.tuple(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 3 })), {
  minLength: 2,
  maxLength: 4,
});
const rings = modes.map((pairs) =>
  makeRing(
    pairs.map(([size]) => size),
    pairs.map(([, rank]) => rank),
  ),
);

function expectArray(tensor, array) {
  const { shape, dtype, order } = array;
  const bigEndian = array.bigEndian && ITEM_BYTES[dtype] > 1;
  expect(tensor).toMatchObject({ shape, dtype, order, bigEndian, bytes: dataBytes(array), warnings: [] });
}

test("tensors are read back, bare or from an archive", () =>
  holds(arrays, fc.option(zipOptions, { freq: 2 }), async (array, options) => {
    const npy = npyBytes(array);
    expectArray(await readTensor(save(options ? zipBytes({ "x.npy": npy }, options) : npy)), array);
  }));

test("rings are read back bit for bit", () => {
  const finite = fc.double({ noNaN: true, noDefaultInfinity: true });
  return holds(rings, finite, fc.constantFrom("ring.tr", "ring.npz"), async ({ cores }, value, name) => {
    const target = path.join(folder, name);
    cores[1].data[0] = value;
    await writeRing(target, { cores });
    expect((await readRing(target)).cores).toEqual(cores);
    fs.rmSync(target, { recursive: true });
  });
});

// A .npy has no checksum, so an edit can make another valid header. The tensor must then be the one that it describes.
test("a mutated header gives what it says, or a refusal", () =>
  holds(arrays, edits, (array, list) => {
    const file = mutate(npyBytes(array), list, 128);
    return rightOrRefused(readTensor(save(file)), ({ shape, dtype, bytes, warnings }) => {
      const start = file[6] === 1 ? 10 + file.readUInt16LE(8) : 12 + file.readUInt32LE(8);
      const tuple = /shape'\s*:\s*\((.*?)\)/s.exec(file.toString("latin1", 0, start))[1];
      expect(shape).toEqual((tuple.match(/\d+/g) ?? []).map(Number));
      expect(bytes).toEqual(file.subarray(start, start + product(shape) * ITEM_BYTES[dtype]));
      expect(warnings).toHaveLength(start + bytes.length < file.length ? 1 : 0);
    });
  }));

test("a mutated archive gives the right tensor, or a refusal", () =>
  holds(arrays, zipOptions, edits, (array, options, list) => {
    const zip = zipBytes({ "other.npy": npyBytes({ values: [9], shape: [] }), "x.npy": npyBytes(array) }, options);
    return rightOrRefused(readTensor(save(mutate(zip, list)), { key: "x" }), (tensor) => expectArray(tensor, array));
  }));

test("a mutated archive gives the right ring, or a refusal", () =>
  holds(rings, zipOptions, edits, (ring, options, list) => {
    const zip = zipBytes(coreFiles(ring), options);
    return rightOrRefused(readRing(save(mutate(zip, list))), (read) => expect(read).toEqual(ring));
  }));
