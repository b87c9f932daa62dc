const { bytesOf, empty, encodeInto, gaussian, vector } = require("../support/seams/core");
const { dataBytes } = require("../support/files");
const { distance, dot, randomTensor, transposed } = require("../support/plain");
const { get, inRuntime, put } = require("../support/runtime");

const total = (values) => values.reduce((sum, value) => sum + value, 0);

const list = (data) => put({ shape: [data.length], data });

function roundTrip(values, dtype) {
  const encoded = empty([values.length], dtype);
  encodeInto(encoded, list(values));
  return [...get(encoded).data];
}

test.each([1, 2, 3, 4, 5, 7, 8, 9, 17])("vector operations on %i entries", (n) =>
  inRuntime(() => {
    const [x, y] = [randomTensor([n], 1).data, randomTensor([n], 2).data];
    expect(vector.dot(list(x), list(y))).toBeCloseTo(dot(x, y), 13);
    const updated = list(y);
    vector.addScaled(updated, 3, list(x));
    vector.scaleBy(updated, 2);
    expect(get(updated).data).toEqual(y.map((value, i) => 2 * (value + 3 * x[i])));

    const holed = x.map((value, i) => (i % 3 === 1 ? NaN : value));
    const known = holed.filter((value) => !Number.isNaN(value));
    const extremes = { least: Math.min(...known), greatest: Math.max(...known) };
    expect(vector.summarize(list(holed))).toEqual({
      count: known.length,
      ...extremes,
      squares: expect.closeTo(dot(known, known), 13),
      sum: expect.closeTo(total(known), 13),
    });
    const blanked = list(x);
    vector.blankEqual(blanked, x[n - 1]);
    expect(get(blanked).data).toEqual(x.with(n - 1, NaN));
  }),
);

test("column operations", () =>
  inRuntime(() => {
    const [x, y, weights] = [randomTensor([3, 5], 1), randomTensor([3, 5], 2), randomTensor([5], 3)];
    const column = (matrix, j) => transposed(matrix).data.slice(3 * j, 3 * j + 3);
    const dots = [0, 1, 2, 3, 4].map((j) => dot(column(x, j), column(y, j)));
    expect(distance(vector.columnDots(put(x), put(y)), dots)).toBeLessThan(1e-15);
    const sum = put(y);
    vector.addWeighted(sum, put(weights), put(x), 0);
    expect(get(sum).data).toEqual(y.data.map((value, flat) => value + weights.data[flat % 5] * x.data[flat]));
  }));

test("integers are rounded to even and clipped", () =>
  inRuntime(() => {
    const values = [-1e30, -128.6, -0.5, 0.5, 1.5, 2.5, 255.5, 1e30];
    expect(roundTrip(values, "uint8")).toEqual([0, 0, 0, 0, 2, 2, 255, 255]);
    expect(roundTrip(values, "int8")).toEqual([-128, -128, 0, 0, 2, 2, 127, 127]);
    expect(roundTrip(values, "uint32")).toEqual([0, 0, 0, 0, 2, 2, 256, 2 ** 32 - 1]);
    expect(roundTrip(values, "int64")).toEqual([-(2 ** 63), -129, 0, 0, 2, 2, 256, 2 ** 63]);
    expect(roundTrip(values, "uint64")).toEqual([0, 0, 0, 0, 2, 2, 256, 2 ** 64]);
  }));

test("every float16 is read and written exactly", () =>
  inRuntime(() => {
    const halves = empty([65536], "float16");
    bytesOf(halves).set(new Uint8Array(Uint16Array.from({ length: 65536 }, (_, bits) => bits).buffer));
    const expected = Array.from({ length: 65536 }, (_, bits) => {
      const [sign, exponent, fraction] = [bits >> 15 ? -1 : 1, (bits >> 10) & 31, bits & 1023];
      if (exponent === 31) return fraction ? NaN : sign * Infinity;
      return sign * (exponent ? 1024 + fraction : 2 * fraction) * 2 ** (exponent - 25);
    });
    expect([...get(halves).data]).toEqual(expected);
    expect(roundTrip(expected, "float16")).toEqual(expected);
    expect(roundTrip([2049, 2051, 65519, 65520, 2 ** -25], "float16")).toEqual([2048, 2052, 65504, Infinity, 0]);
  }));

describe("random numbers", () => {
  const stream = { seed: 7, purpose: 0, index: 0 };

  test("are standard normal", () =>
    inRuntime(() => {
      const { data } = get(gaussian([200000], stream));
      const moment = (power) => data.reduce((total, value) => total + value ** power, 0) / data.length;
      expect(Math.abs(moment(1))).toBeLessThan(0.01);
      expect(Math.abs(moment(2) - 1)).toBeLessThan(0.015);
      expect(Math.abs(moment(4) - 3)).toBeLessThan(0.1);
      expect(Math.abs(dot(data.subarray(1), data)) / data.length).toBeLessThan(0.01);
    }));

  test("can be drawn from any place in a stream", () =>
    inRuntime(() => {
      const whole = get(gaussian([10], stream)).data;
      for (const first of [1, 2, 5])
        expect(get(gaussian([4], stream, first)).data).toEqual(whole.slice(first, first + 4));
    }));
});

test.each([
  ["int8", -128, 127],
  ["uint8", 0, 255],
  ["int16", -32768, 32767],
  ["uint16", 0, 65535],
])("summarizes %s where it lies, with its extremes in any lane", (dtype, least, greatest) =>
  inRuntime(() => {
    for (let count = 2; count < 14; count++) {
      const values = Array(count)
        .fill(7)
        .with(count - 1, least)
        .with((count - 2) >> 1, greatest);
      const stored = empty([count], dtype);
      bytesOf(stored).set(dataBytes({ values, dtype }));
      expect(vector.summarize(stored)).toEqual({
        count,
        least,
        greatest,
        squares: dot(values, values),
        sum: total(values),
      });
    }
  }),
);
