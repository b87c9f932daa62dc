// The files come from scripts/make_tiff_fixtures.py, and tiff.npz has what each of them holds.
const fs = require("node:fs");
const { convert } = require("../..");
const { fixture, trals } = require("../support/cli");
const { tempFile } = require("../support/files");
const { readValues, refusal } = require("./helpers");

const tiff = (name) => fixture(`misread/${name}.tif`);
const expected = (key) => readValues(fixture("misread/tiff.npz"), { key });
const STALE = /description that does not fit its pages/;

test.each(
  [
    ["stale-shape", STALE],
    ["shaped-too-few", STALE],
    ["shaped-one-page", STALE],
    ["imagej-too-few", STALE],
    ["imagej-one-page", STALE],
    ["imagej-too-many", STALE],
    ["ome-too-few", STALE],
    ["ome-too-many", STALE],
    ["shaped-lone"],
    ["appended-frames", /3 series.*one stack.*--key/],
    ["appended-volumes", /3 series.*one stack/],
    ["appended-batches", /2 series.*one stack/],
    ["ome-positions", /3 series.*only the first/],
    ["lzma-delta"],
    ["lzma-predictor"],
    ["jpeg-bands"],
    ["nodata"],
    ["nodata-once"],
    ["nodata-rounded"],
    ["nodata-lowest"],
    ["nodata-by-page"],
    ["scaled-tiles"],
    ["scaled-planes"],
    ["masked", /mask, which is not applied/],
  ].map(([name, ...warnings]) => [name, warnings]),
)("%s is read as it was written", async (name, warnings) => {
  expect(await readValues(tiff(name))).toEqual({
    ...(await expected(name)),
    warnings: warnings.map((pattern) => expect.stringMatching(pattern)),
  });
});

// LERC's library cannot be loaded within Jest.
test.each(["lerc-nan", "lerc-alpha"])("%s is read as it was written", async (name) => {
  const { stdout } = trals(["convert", tiff(name), "--out", "-"], { encoding: "buffer" });
  expect(await readValues(tempFile(stdout))).toEqual(await expected(name));
});

test("a key still chooses one of the appended frames", async () => {
  const { shape, data } = await convert(tiff("appended-frames"), { key: "2" });
  expect([shape, [...data]]).toEqual([[4, 5], (await expected("appended-frames")).values.slice(40)]);
});

test("a file that ends among the samples after its lone directory is refused", async () => {
  const cut = tempFile(fs.readFileSync(tiff("shaped-lone")).subarray(0, -10), "cut.tif");
  expect(await refusal(convert(cut))).toMatch(/truncated/);
});
