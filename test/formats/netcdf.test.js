// The files, and what netCDF4 reads from them, come from scripts/make_netcdf_fixtures.py.
const fs = require("node:fs");
const path = require("node:path");
const zlib = require("node:zlib");
const { tempFile } = require("../support/files");
const { fifoOf, readArray, readValues, refusal } = require("./helpers");

const sample = (name) => path.join(__dirname, "../../fixtures/misread", name);
const EXPECTED = require("../../fixtures/misread/netcdf.json");
const ALL = [0, 37, 74, 10, 47, 84, 20, 57, 94];

test.each(EXPECTED)("$key in $file is as netCDF4 reads it", async ({ file, key, shape, values }) => {
  expect(await readArray(sample(file), key)).toMatchObject({
    shape,
    values: Float64Array.from(values, (value) => value ?? NaN),
  });
});

test.each(["cdf1.nc", "nc4.nc"])("integers in %s keep their dtype unless some are missing", async (file) => {
  const dtypes = [];
  for (const key of ["whole", "unsigned", "unwritten_i2"]) dtypes.push((await readArray(sample(file), key)).dtype);
  expect(dtypes).toEqual(["int16", "uint8", "float64"]);
});

test.each([
  ["unfit_range", /valid_range that does not fit/],
  ["unwritten_i1", /any entry of -127 is missing/],
])("%s draws a warning", async (key, warning) => {
  expect((await readValues(sample("cdf1.nc"), { key })).warnings).toEqual([expect.stringMatching(warning)]);
});

test("a dimension is no variable", async () => {
  expect(await refusal(readArray(sample("nc4.nc"), "y"))).toMatch(/is a dimension/);
  expect(await refusal(readArray(sample("nc4.nc")))).not.toMatch(/non_coord| y \(/);
});

describe("classic NetCDF", () => {
  const bytes = fs.readFileSync(sample("cdf2.nc"));

  test("is read gzipped from a pipe, with its records uncounted", async () => {
    const streamed = zlib.gzipSync(Buffer.from(bytes).fill(255, 4, 8));
    expect((await readValues(fifoOf(streamed), { key: "records" })).values).toEqual(ALL);
  });

  test.each([100, -40])("is refused when cut at %i", async (end) => {
    expect(await refusal(readValues(tempFile(bytes.subarray(0, end)), { key: "records" }))).toMatch(/truncated/);
  });
});

describe("plain HDF5", () => {
  test.each(["blosc", "blosc2"])("%s over zlib is read", async (key) => {
    expect((await readArray(sample("blosc.h5"), key)).values).toEqual(new Float64Array(4000).map((_, i) => i % 7));
  });

  test("Snappy is named", async () => {
    expect(await refusal(readArray(sample("blosc.h5"), "snappy"))).toMatch(/over Snappy.*gzip/);
  });

  test("has no default fill", async () => {
    expect([...(await readArray(sample("blosc.h5"), "saturated")).values]).toEqual(Array(4).fill(65535));
  });
});
