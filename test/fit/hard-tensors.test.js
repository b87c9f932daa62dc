const { decompose, generate } = require("../..");
const { DTYPES } = require("../support/seams/base");
const { npyBytes, tempFile } = require("../support/files");
const {
  allValues,
  distance,
  dot,
  inFortranOrder,
  randomCores,
  randomTensor,
  ringTensor,
  tensorOf,
} = require("../support/plain");
const { METHODS } = require("../support/runtime");

const scaled = ({ shape, data }, factor) => ({ shape, data: data.map((value) => value * factor) });

/** Fits, and checks that the cores are finite and that the reported error is theirs. */
async function fitTruly(x, options) {
  const ring = await decompose(x, options);
  expect(allValues(ring.cores).every(Number.isFinite)).toBe(true);
  const error = distance(ringTensor(ring.cores).data, x.data);
  expect(Math.abs(ring.report.relativeError - error)).toBeLessThan(1e-14 + 1e-8 * error);
  return ring;
}

describe.each(METHODS)("%s", (method) => {
  test("fits ones, whose systems are singular", async () => {
    for (let seed = 0; seed < 10; seed++) {
      const { report } = await fitTruly(
        tensorOf([2, 3, 4], () => 1),
        { method, rank: 2, seed },
      );
      expect(report.relativeError).toBeLessThan(1e-10);
    }
  });

  test("fits zeros with a ring of value zero", async () => {
    const { cores, report } = await fitTruly(
      tensorOf([3, 4, 5], () => 0),
      { method, rank: 2 },
    );
    expect(report.trace.map((entry) => entry.relativeError)).toEqual(Array(20).fill(0));
    expect(ringTensor(cores).data.every((value) => value === 0)).toBe(true);
  });

  test("fits a 2 × 2 matrix at rank 2 from 100 seeds", async () => {
    for (let seed = 0; seed < 100; seed++) {
      const { report } = await decompose(
        tensorOf([2, 2], (flat) => flat + 1),
        { method, rank: 2, seed },
      );
      expect(report.relativeError).toBeLessThan(1e-10);
    }
  });

  test.each([
    [
      [3, 4, 5],
      [2, 3, 4],
    ],
    [
      [3, 8, 8],
      [2, 2, 2],
    ],
    [
      [1, 6, 1, 5],
      [2, 1, 3, 2],
    ],
    [
      [1, 1],
      [3, 2],
    ],
    [Array(11).fill(2), Array(11).fill(2)],
  ])("gives %j at ranks %j cores of the asked shapes", async (shape, rank) => {
    const { cores } = await fitTruly(randomTensor(shape), { method, rank, iterations: 3 });
    expect(cores.map((core) => core.shape)).toEqual(randomCores(shape, rank).map((core) => core.shape));
  });

  test("takes the minimum-norm solution, with a warning, when the ring outgrows the tensor", async () => {
    const { cores, report } = await fitTruly(randomTensor([3, 3, 3]), { method, rank: 6, iterations: 1 });
    expect(report.relativeError).toBeLessThan(1e-10);
    expect(report.warnings).toEqual([expect.stringMatching(/324 parameters, more than the tensor's 27/)]);
    // Any other last core that gives the same tensor has a part in the null space, which adds to its norm. So the
    // least one is orthogonal to its difference from another exact solution: the start's own last core.
    const start = (await decompose(randomTensor([3, 3, 3]), { rank: 6, iterations: 0 })).cores[2].data;
    const difference = start.map((value, i) => value - cores[2].data[i]);
    expect(Math.abs(dot(difference, cores[2].data)) / dot(start, start)).toBeLessThan(1e-9);
    expect(dot(difference, difference)).toBeGreaterThan(1);
  });

  test.each([1e20, 1e200, 1e-200, 1e307, 1e-305])(
    "gives data scaled by %d the unscaled error, and continues from it",
    async (factor) => {
      const x = randomTensor([5, 6, 7]);
      const [plain, ring] = [
        await decompose(x, { method, rank: 2 }),
        await decompose(scaled(x, factor), { method, rank: 2 }),
      ];
      expect(ring.report.relativeError).toBeCloseTo(plain.report.relativeError, 11);
      expect(distance(scaled(ringTensor(ring.cores), 1 / factor).data, x.data)).toBeCloseTo(
        plain.report.relativeError,
        11,
      );
      const further = await decompose(scaled(x, factor), { method, init: ring, iterations: 0 });
      expect(further.report.relativeError).toBeCloseTo(plain.report.relativeError, 11);
    },
  );

  test.each(["f64", "f32"])("fits float32 scaled by 1e20 and 1e-30 in %s", async (precision) => {
    const x = randomTensor([9, 8, 7]);
    const { report } = await decompose(x, { method, rank: 2 });
    for (const factor of [1e20, 1e-30]) {
      const ring = await decompose(
        { ...x, data: Float32Array.from(scaled(x, factor).data) },
        { method, rank: 2, precision },
      );
      expect(ring.report.relativeError).toBeCloseTo(report.relativeError, 5);
    }
  });
});

test.each(DTYPES)("%s in either byte order gives the cores of the same values as float64", async (dtype) => {
  const x = tensorOf([2, 3, 4], (flat) => (dtype === "bool" ? Number(flat % 5 < 2) : flat));
  for (const tensor of [x, inFortranOrder(x)]) {
    const expected = await decompose(tensor, { rank: 2 });
    for (const bigEndian of [false, true]) {
      const file = tempFile(
        npyBytes({ values: [...tensor.data], shape: x.shape, order: tensor.order, dtype, bigEndian }),
      );
      expect((await decompose(file, { rank: 2 })).cores).toEqual(expected.cores);
    }
  }
});

test("on collinear cores, auto moves to qr and is as accurate, while ne is not", async () => {
  const trials = { ne: [], qr: [], auto: [] };
  for (let seed = 0; seed < 5; seed++) {
    const x = await generate({
      shape: [100, 100, 100],
      rank: 5,
      kind: "collinear",
      level: 1 - 1e-10,
      noise: 1e-10,
      seed,
    });
    for (const method in trials) trials[method].push((await decompose(x, { rank: 5, method, seed })).report);
  }
  const [ne, qr, auto] = Object.values(trials).map(
    (reports) => reports.sort((a, b) => a.relativeError - b.relativeError)[2],
  );
  expect(qr.relativeError).toBeLessThan(3e-8);
  expect(auto.relativeError).toBeLessThan(1.1 * qr.relativeError);
  expect(ne.relativeError).toBeGreaterThan(10 * qr.relativeError);
  expect(auto.trace.map(({ method }) => method)).toEqual(
    auto.trace.map(({ iteration }) => (iteration < auto.switchedToQr ? "ne" : "qr")),
  );
  expect(auto.trace.at(-1).method).toBe("qr");
});

describe("entries that are not numbers", () => {
  const withFaults = (...faults) => {
    const x = randomTensor([3, 4, 5]);
    for (const [flat, value] of faults) x.data[flat] = value;
    return x;
  };

  test("are counted, and the first is the same in both memory orders", async () => {
    const x = withFaults([19, NaN], [20, NaN], [41, NaN]);
    for (const tensor of [x, inFortranOrder(x)]) {
      await expect(decompose(tensor, { rank: 2 })).rejects.toThrow(
        /3 NaN entries, the first at \(0, 3, 4\).*--missing nan/,
      );
    }
  });

  test("infinity is refused even where NaN is missing", async () => {
    const x = withFaults([7, -Infinity], [2, NaN]);
    await expect(decompose(x, { rank: 2, missing: "nan" })).rejects.toThrow(
      /1 infinite entry, the first at \(0, 1, 2\)/,
    );
  });

  test("are no fault outside the crop", async () => {
    expect((await decompose(withFaults([0, NaN]), { rank: 2, crop: "1:" })).report.shape).toEqual([2, 4, 5]);
  });
});
