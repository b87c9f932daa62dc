// Files written by other programs. They are not ours to ship, so these tests run only beside them.
const fs = require("node:fs");
const path = require("node:path");
const { ITEM_BYTES, sum } = require("../support/seams/base");
const { decodeCore } = require("../support/seams/io");
const { readArray, readTensor, refusal } = require("./helpers");

const FOLDER = path.join(__dirname, "../../../shared/npy-files");
const FOURS = [4, 4, 4, 4, 4];

/** File, and NumPy's dtype, shape, order and sum; then the key, in an archive. */
const READ = [
  ["numpy/win64python2.npy", "float64", [2], "C", 2],
  ["numpy/python3.npy", "float64", [2], "C", 2],
  ["npyjs/4x4x4x4x4-float16.npy", "float16", FOURS, "C", 125587],
  ["npyjs/4x4x4x4x4-float32.npy", "float32", FOURS, "C", 126643],
  ["npyjs/4x4x4x4x4-float64.npy", "float64", FOURS, "C", 128087],
  ["npyjs/4x4x4x4x4-int8.npy", "int8", FOURS, "C", -5089],
  ["npyjs/4x4x4x4x4-int16.npy", "int16", FOURS, "C", 132964],
  ["npyjs/4x4x4x4x4-int64.npy", "int64", FOURS, "C", 132121],
  ["npyjs/bool.npy", "bool", [2], "C", 1],
  ["NPZ.jl/linspace.npy", "float64", [11], "C", 5.5],
  ["npy-matlab/matlab_chelsea_uint8.npy", "uint8", [300, 451, 3], "F", 46802357],
  ["npy-matlab/chelsea_uint8.npy", "uint8", [300, 451, 3], "C", 46802357],
  ["npy-matlab/matlab_sine_int16.npy", "int16", [10000, 1], "C", 635000],
  ["npy-matlab/test.npy", "float64", [1, 10], "C", 5.873074282],
  ["ndarray-npy/example_f64_big_endian_fortran.npy", "float64", [2, 3, 4], "F", 276],
  ["ndarray-npy/example_f64_big_endian_standard.npy", "float64", [2, 3, 4], "C", 276],
  ["ndarray-npy/example_f64_little_endian_fortran.npy", "float64", [2, 3, 4], "F", 276],
  ["ndarray-npy/example_f64_little_endian_standard.npy", "float64", [2, 3, 4], "C", 276],
  ["ndarray-npy/example_bool_standard.npy", "bool", [2, 3, 4], "C", 14],
  ["ndarray-npy/example_bool_bad_value.npy", "bool", [2, 3, 4], "C", 15],
  ["npyz/c-order.npy", "int64", [2, 3, 4], "C", 84],
  ["npyz/f-order.npy", "int64", [2, 3, 4], "F", 84],
  ["npyz/compressed.npz", "int64", [4], "C", 10, "ints"],
  ["npyz/compressed.npz", "float64", [2, 1], "C", 3, "floats"],
  ["npyz/uncompressed.npz", "int64", [4], "C", 10, "ints"],
  ["npyz/uncompressed.npz", "float64", [2, 1], "C", 3, "floats"],
];

const REFUSED = [
  [/objarr/, /pickled/],
  [/complex|_c64_/, /complex numbers/],
  [/unicode/, /strings/],
  [/structured/, /records/],
  [/csr/, /sparse/],
];

(fs.existsSync(FOLDER) ? describe : describe.skip)("public files", () => {
  test.each(READ)("%s is read as %s", async (...[file, dtype, shape, order, total, key]) => {
    const tensor = await readTensor(path.join(FOLDER, file), { key });
    // A column is the same in either order, and NumPy calls it C.
    expect(tensor).toMatchObject({ dtype, shape, warnings: [], ...(shape.length > 2 && { order }) });
    const end = tensor.bytes.length;
    const { data } = decodeCore(tensor.bytes, { ...tensor, shape: [1, end / ITEM_BYTES[dtype], 1], start: 0, end });
    expect(sum(data)).toBeCloseTo(total, 8);
  });

  test("all the others are refused, each for its reason", async () => {
    const files = fs.readdirSync(FOLDER, { recursive: true }).filter((file) => /\.np[yz]$/.test(file));
    const others = files.filter((file) => !READ.some(([read]) => read === file));
    expect(others).toHaveLength(13);
    for (const file of others) {
      const [, reason] = REFUSED.find(([name]) => name.test(file));
      const message = await refusal(readTensor(path.join(FOLDER, file)));
      expect(message.replace(file, "")).toMatch(reason);
    }
  });
});

// Globals are slow to look up within Jest.
const [{ cos }, { isNaN }] = [Math, Number];
const OTHER_FORMATS = path.join(FOLDER, "../format-files");

(fs.existsSync(OTHER_FORMATS) ? test : test.skip)("public files in other formats are read, or refused", async () => {
  for (const { file, key, refuse, shape, nan, norm, weighted } of require(path.join(OTHER_FORMATS, "expected.json"))) {
    const reading = readArray(path.join(OTHER_FORMATS, file), key ?? undefined);
    if (refuse) {
      expect((await refusal(reading)).split(file)[1]).toMatch(new RegExp(refuse, "i"));
      continue;
    }
    const { shape: found, values } = await reading;
    const total = (term) => values.reduce((all, value, i) => (isNaN(value) ? all : all + term(value, i)), 0);
    expect([file, found, values.length - total(() => 1)]).toEqual([file, shape, nan]);
    expect(Math.abs(Math.sqrt(total((value) => value ** 2)) - norm)).toBeLessThanOrEqual(1e-10 * norm);
    expect(Math.abs(total((value, i) => value * cos(i)) - weighted)).toBeLessThanOrEqual(1e-10 * norm);
  }
});
