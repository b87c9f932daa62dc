// Damaged copies of the sample files. TRALS_PROPERTY_RUNS makes it long.
const fs = require("node:fs");
const path = require("node:path");
const zlib = require("node:zlib");
const fc = require("fast-check");
const { ITEM_BYTES, product } = require("../support/seams/base");
const { openTensor, readRing } = require("../support/seams/io");
const { tempDir } = require("../support/files");
const { edits, mutate, readTensor, rightOrRefused, sample } = require("./helpers");

const RUNS = Number(process.env.TRALS_PROPERTY_RUNS ?? 40);
const MAX_ENTRIES = 1e6;

const damaged = path.join(tempDir(), "damaged");
function save(bytes) {
  fs.rmSync(damaged, { force: true });
  fs.writeFileSync(damaged, bytes);
  return damaged;
}

/** Half of the runs damage the start alone, where the headers are. */
const forMutants = (original, check, numRuns = RUNS) =>
  fc.assert(
    fc.asyncProperty(edits, fc.constantFrom(600, Infinity), (list, span) => check(save(mutate(original, list, span)))),
    { seed: 1, numRuns },
  );

/** Most formats have no checksum, so an edit can give other values. All those of the shape must then be there. */
async function checkWhole(file, key) {
  const tensor = await openTensor(file, { key });
  try {
    if (product(tensor.shape) > MAX_ENTRIES) return;
    const { fd, offset } = await tensor.data();
    expect(fs.fstatSync(fd).size).toBeGreaterThanOrEqual(offset + product(tensor.shape) * ITEM_BYTES[tensor.dtype]);
  } finally {
    tensor.close();
  }
}

const TIFFS = ["pages", "shaped", "lzw", "tiles", "zstd", "lzma", "jpeg", "12-bits", "imagej", "imagej-lone", "ome"];
const FILES = [
  ["v6.mat", "s/z"],
  ["v7.mat", "s/z"],
  ["one.mat", undefined],
  ["plain.nii", undefined],
  ["scaled.nii", undefined],
  ["weights.safetensors", "bf16"],
  ...TIFFS.map((name) => [`${name}.tif`, undefined]),
];

describe.each(FILES)("%s", (name, key) => {
  const original = fs.readFileSync(sample(name));

  test("when mutated, gives a whole tensor or a refusal", () =>
    forMutants(original, (file) => rightOrRefused(checkWhole(file, key), () => {})));

  test("when cut, gives the right tensor or a refusal", async () => {
    const right = await readTensor(sample(name), { key });
    const check = (length) =>
      rightOrRefused(readTensor(save(original.subarray(0, length)), { key }), (read) => expect(read).toEqual(right));
    const lengths = fc.noBias(fc.nat(original.length - 1));
    await fc.assert(fc.asyncProperty(lengths, check), { seed: 1, numRuns: Math.min(RUNS / 4, original.length) });
  });
});

test("mutated gzip gives the right tensor or a refusal", async () => {
  const right = await readTensor(sample("scaled.nii"));
  await forMutants(zlib.gzipSync(fs.readFileSync(sample("scaled.nii"))), (file) =>
    rightOrRefused(readTensor(file), (read) => expect(read).toEqual(right)),
  );
});

test("a mutated, compressed .mat gives the right ring or a refusal", async () => {
  const right = await readRing(sample("ring.mat"));
  await forMutants(fs.readFileSync(sample("ring.mat")), (file) =>
    rightOrRefused(readRing(file), (read) => expect(read).toEqual(right)),
  );
});

// The library takes a fifth of a second to start.
test("mutated HDF5 gives a whole tensor or a refusal", () =>
  forMutants(fs.readFileSync(sample("packed.nc")), (file) => rightOrRefused(checkWhole(file), () => {}), RUNS / 20));
