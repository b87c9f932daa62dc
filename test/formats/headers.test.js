const fs = require("node:fs");
const path = require("node:path");
const zlib = require("node:zlib");
const { trals } = require("../support/cli");
const { dataBytes, tempFile } = require("../support/files");
const { counted, makeFolder, readValues, refusal, sample } = require("./helpers");

describe("a NIfTI pair", () => {
  const [header, image] = ["pair.hdr", "pair.img"].map((name) => fs.readFileSync(sample(name)));
  const stale = Buffer.alloc(image.length);
  const gzipped = { "a.hdr.gz": zlib.gzipSync(header), "a.img.gz": zlib.gzipSync(image), "a.img": stale };

  test.each([
    ["a.hdr.gz", gzipped],
    ["a.img.gz", gzipped],
    ["a.img", { "a.hdr": header, "a.img": image }],
    ["a.hdr", { "a.hdr": header, "a.img.gz": zlib.gzipSync(image) }],
    ["a.HDR", { "a.HDR": header, "a.img": stale, "a.IMG": image }],
  ])("is read by the name %s", async (name, files) => {
    expect((await readValues(path.join(makeFolder(files), name))).values).toEqual(counted([5, 6, 7]));
  });

  test.each(["a.hdr", "a.img"])("is told from Analyze by %s", async (name) => {
    const folder = makeFolder({ "a.hdr": Buffer.from(header).fill(0, 344), "a.img": image });
    expect(await refusal(readValues(path.join(folder, name)))).toMatch(/Analyze 7.5.*nibabel/);
  });
});

test.each(["a.hdr", "a.img"])("the flags that are advised for ENVI's %s read it", async (name) => {
  const folder = makeFolder({
    "a.hdr": "ENVI\nsamples = 4\nlines   = 2\nbands = 3\ndata type = 2\ninterleave = bil\nbyte order = 1\n",
    "a.img": dataBytes({ values: counted([24]), dtype: "int16", bigEndian: true }),
  });
  const [, shape, rawDtype] = /--raw-shape (\S+) --raw-dtype '(.*)'/.exec(
    trals(["info", path.join(folder, name)]).stderr,
  );
  const read = await readValues(path.join(folder, "a.img"), { rawShape: shape.split(",").map(Number), rawDtype });
  expect(read).toMatchObject({ shape: [2, 3, 4], values: counted([24]) });
});

test.each([
  [JSON.stringify({ metadata: { note: "x".repeat(200) }, weight_map: { w: "a.safetensors" } }), /shards.*--key/],
  ['{"chunks": [2, 2], "zarr_format": 2}', /Zarr/],
  ['{"model_type": "bert"}', /describes something/],
  ["<!DOCTYPE html>\n<html>", /web page/],
  ["NRRD0004\ntype: float\n", /pynrrd/],
  ["ObjectType = Image\nNDims = 3\n", /MetaImage/],
  ["SIMPLE  =                    T", /FITS/],
])("%j is not sent to np.loadtxt", async (text, remedy) => {
  const message = await refusal(readValues(tempFile(text)));
  expect(message).toMatch(remedy);
  expect(message).not.toMatch(/loadtxt/);
});
