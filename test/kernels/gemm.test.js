const { DTYPES } = require("../support/seams/base");
const { bytesOf, empty, filled, multiply, multiplyInto, narrow, permute, transpose } = require("../support/seams/core");
const { kernelLoader: runtime } = require("../support/seams/runtime");
const { dataBytes } = require("../support/files");
const { distance, entryAt, matmul, randomTensor, tensorOf, transposed, unravel } = require("../support/plain");
const { get, inRuntime, put } = require("../support/runtime");

// Below, at and past the register tiles (up to 6 × 8, or 6 × 16 in f32), the strips (96 × 24 or 48) and the blocks
// (160 × 1024 × 336 or 150). From a length of 32, B is read in place: as streams in the last but one, not in the last.
const SIZES = [
  ...[1, 2, 3, 4, 5, 6, 7].flatMap((m) => [1, 5, 6, 8, 9, 12, 16, 17].flatMap((n) => [1, 4, 5].map((k) => [m, n, k]))),
  ...[159, 160, 161].map((m) => [m, 11, 6]),
  ...[23, 24, 25, 31, 32, 47, 48, 49, 149, 151, 335, 337].map((n) => [5, n, 33]),
  ...[31, 32, 95, 96, 97, 1023, 1025].map((k) => [3, 25, k]),
  ...[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 17].map((m) => [m, 7, 35]),
  [161, 2, 800],
  [2, 250, 101],
  [2, 512, 30],
];

describe.each([
  ["float64", 1e-14],
  ["float32", 1e-5],
])("GEMM in %s", (precision, tolerance) => {
  test.each(["rows", "columns"])("matches a plain loop with B's %s contiguous, and writes nothing else", (layout) =>
    inRuntime(() => {
      for (const [m, n, k] of SIZES) {
        const [a, b] = [randomTensor([m, k], m), randomTensor([k, n], n + 50)];
        const frame = empty([m + 1, n + 1], precision);
        bytesOf(frame).fill(255); // NaN
        const target = narrow(narrow(frame, 0, 0, m), 1, 0, n);
        multiplyInto(target, put(a), layout === "rows" ? put(b) : transpose(put(transposed(b))));
        const expected = matmul(a, b).data;
        expect(distance(get(target).data, expected)).toBeLessThan(tolerance);
        expect(get(frame).data.filter(Number.isNaN)).toHaveLength(m + n + 1);

        multiplyInto(target, put(a), put(b), 1, { accumulate: true, scale: 0.5 });
        expect(
          distance(
            get(target).data,
            expected.map((value) => 1.5 * value),
          ),
        ).toBeLessThan(tolerance);
      }
    }),
  );

  const RANGES = {
    bool: [0, 1],
    int8: [-128, 127],
    uint8: [0, 255],
    int16: [-32768, 32767],
    uint16: [0, 65535],
    float16: [-2048, 2048],
    float32: [-1e6, 1e6],
    uint32: [0, 2 ** 32 - 1],
    int32: [-(2 ** 31), 2 ** 31 - 1],
    uint64: [0, 2 ** 63 + 2 ** 62],
  };

  test.each(DTYPES)("reads %s along rows, along columns and with gaps", (dtype) =>
    inRuntime(() => {
      const [low, high] = RANGES[dtype] ?? [-(2 ** 60), 2 ** 60];
      const b = randomTensor([53, 53]);
      b.data = b.data.map((value) => Math.round(low + ((value + 1) / 2) * (high - low)));
      const stored = empty(b.shape, dtype);
      bytesOf(stored).set(dataBytes({ values: [...b.data], dtype }));
      const a = randomTensor([3, 53]);
      const everyOther = tensorOf([53, 10], (flat) => entryAt(b, [Math.floor(flat / 10), 2 * (flat % 10)]));
      for (const [view, plain] of [
        [stored, b],
        [transpose(stored), transposed(b)],
        [narrow(stored, 1, 0, 10, 2), everyOther],
      ]) {
        const target = empty([3, view.shape[1]], precision);
        multiplyInto(target, put(a), view);
        expect(distance(get(target).data, matmul(a, plain).data)).toBeLessThan(tolerance);
      }
    }),
  );
});

test.each([
  [5, 7, 3, 6],
  [3, 2, 13, 33],
  [3, 2, 35, 1],
  [13, 3, 2, 140],
])("contracts axes that are not adjacent in memory: %i × %i × %i × %i", (...shape) =>
  inRuntime(() => {
    const x = randomTensor(shape);
    for (const order of [
      [0, 2, 1, 3],
      [1, 3, 0, 2],
    ]) {
      const sizes = order.map((axis) => shape[axis]);
      const [k, n] = [sizes[0] * sizes[1], sizes[2] * sizes[3]];
      const unfolded = tensorOf([k, n], (flat) =>
        entryAt(
          x,
          shape.map((_, axis) => unravel(flat, sizes)[order.indexOf(axis)]),
        ),
      );
      const a = randomTensor([4, sizes[0], sizes[1]], 2);
      const result = get(multiply(put(a), permute(put(x), order), 2));
      expect(result.shape).toEqual([4, sizes[2], sizes[3]]);
      expect(distance(result.data, matmul({ ...a, shape: [4, k] }, unfolded).data)).toBeLessThan(1e-14);
    }
  }),
);

test("takes any non-zero byte of a bool for 1", () =>
  inRuntime(() => {
    const flags = empty([4, 9], "bool");
    bytesOf(flags).fill(200);
    expect([...get(multiply(filled([1, 4], 1), flags)).data]).toEqual(Array(9).fill(4));
  }));

test.each(["float64", "float32"])(
  "gives the same bits in %s with either tile, and with B in either order",
  (precision) =>
    inRuntime(() => {
      for (const [m, n, k] of SIZES) {
        const [a, b] = [randomTensor([m, k], m), randomTensor([k, n], n + 50)];
        const [first, ...others] = [true, false].flatMap((isRevectorised) =>
          [put(b), transpose(put(transposed(b)))].map((right) => {
            runtime.kernels.useTile(isRevectorised);
            const target = empty([m, n], precision);
            multiplyInto(target, put(a), right);
            return Buffer.from(bytesOf(target));
          }),
        );
        expect(others.map((bytes) => bytes.equals(first))).toEqual([true, true, true]);
      }
    }),
);
