const zlib = require("node:zlib");
const { decompose } = require("../../dist");
const { slicePair } = require("../support/seams/paper");
const { npyBytes, tempFile } = require("../support/files");

/** The rows of a PNG with one IDAT chunk and no filters. */
function rowsOf(base64) {
  const png = Buffer.from(base64, "base64");
  const [columns, rows] = [png.readUInt32BE(16), png.readUInt32BE(20)];
  const lines = zlib.inflateSync(png.subarray(41, 41 + png.readUInt32BE(33)));
  return Array.from({ length: rows }, (_, row) => [
    ...lines.subarray(row * (columns + 1) + 1, (row + 1) * (columns + 1)),
  ]);
}

test.each([
  { order: "C", dtype: "uint16", indices: (at) => [Math.floor(at / 15), Math.floor(at / 5) % 3, at % 5] },
  {
    order: "F",
    dtype: "float32",
    bigEndian: true,
    indices: (at) => [at % 4, Math.floor(at / 4) % 3, Math.floor(at / 12)],
  },
])("pictures the middle slice of a cropped $dtype tensor in $order order", async ({ indices, ...storage }) => {
  const entry = ([i, j, k]) => (k === 3 ? 3 * i + 2 * j : 7);
  const values = Array.from({ length: 60 }, (_, at) => entry(indices(at)));
  const file = tempFile(npyBytes({ values, shape: [4, 3, 5], ...storage }));
  const ring = await decompose(file, { rank: 3, crop: "::2,:,1:" });
  const { where, before, after } = await slicePair(file, ring, {});
  const expected = [
    [0, 51, 102],
    [153, 204, 255],
  ];
  expect([where, rowsOf(before), rowsOf(after)]).toEqual([":, :, 3", expected, expected]);
});
