const path = require("node:path");
const trals = require("../..");
const { fixture } = require("../support/cli");
const { tempDir } = require("../support/files");
const plain = require("../support/plain");
const { tuned } = require("../support/runtime");

const { distance, dot, entryAt, randomCores, ringEntry, ringTensor, tensorOf, unravel } = plain;

describe("reconstruct", () => {
  const cores = randomCores([4, 3, 2, 5, 1], [2, 3, 1, 4, 2]);
  const whole = ringTensor(cores);

  test.each([2 ** 20, 16])("gives every entry, with slabs of %i", async (slabEntries) => {
    const result = await tuned({ slabEntries }, () => trals.reconstruct(cores));
    expect(result.shape).toEqual(whole.shape);
    expect(distance(result.data, whole.data)).toBeLessThan(1e-14);
  });

  // Reshapes that split modes, merge them, cut across them, and add or drop modes of size 1.
  describe.each([[[12, 10]], [[2, 2, 30]], [[5, 24]], [[1, 8, 1, 15, 1]], [[120, 1]]])(
    "undoes a reshape of %j",
    (sourceShape) => {
      test.each(["C", "F"])("in order %s, and slices the original modes", async (reshapeOrder) => {
        const ring = { cores, report: { sourceShape, reshape: whole.shape, reshapeOrder } };
        const [ours, theirs] =
          reshapeOrder === "C" ? [sourceShape, whole.shape] : [sourceShape.toReversed(), whole.shape.toReversed()];
        const inOrder = (index) => (reshapeOrder === "C" ? index : index.toReversed());
        const original = (index) =>
          entryAt(
            whole,
            inOrder(
              unravel(
                inOrder(index).reduce((flat, i, mode) => flat * ours[mode] + i, 0),
                theirs,
              ),
            ),
          );

        const all = await tuned({ slabEntries: 16 }, () => trals.reconstruct(ring));
        expect(all.shape).toEqual(sourceShape);
        expect(
          distance(all.data, tensorOf(sourceShape, (flat) => original(unravel(flat, sourceShape))).data),
        ).toBeLessThan(1e-14);

        const part = await trals.reconstruct(ring, { slice: "-1,::-2" });
        const shape = [Math.ceil(sourceShape[1] / 2), ...sourceShape.slice(2)];
        const expected = tensorOf(shape, (flat) => {
          const [second, ...rest] = unravel(flat, shape);
          return original([sourceShape[0] - 1, sourceShape[1] - 1 - 2 * second, ...rest]);
        });
        expect(part.shape).toEqual(shape);
        expect(distance(part.data, expected.data)).toBeLessThan(1e-14);
      });
    },
  );

  test("computes a slice of a ring that is far too large to write", async () => {
    const huge = randomCores(Array(12).fill(50), Array(12).fill(3));
    const { data, shape } = await trals.reconstruct(huge, { slice: "1,2,3,4,5,6,7,8,9,10,11,-1" });
    expect(shape).toEqual([]);
    expect(data[0] / ringEntry(huge, [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 49])).toBeCloseTo(1, 10);
    await expect(trals.reconstruct(huge)).rejects.toThrow(/--slice/);
  });

  test("gives an empty slice, and other dtypes", async () => {
    expect(await trals.reconstruct(cores, { slice: "2:2" })).toMatchObject({
      shape: [0, 3, 2, 5, 1],
      data: { length: 0 },
    });
    const { data } = await trals.reconstruct(cores, { dtype: "uint8" });
    expect([...data]).toEqual([...whole.data].map((value) => Math.max(Math.round(value), 0)));
  });
});

test("measureError gives the relative error and PSNR", async () => {
  const cores = randomCores([5, 6, 7], [2, 3, 2]);
  const x = plain.randomTensor([5, 6, 7]);
  const relativeError = distance(ringTensor(cores).data, x.data);
  const rootMeanSquare = relativeError * Math.sqrt(dot(x.data, x.data) / x.data.length);
  expect(await trals.measureError(cores, x, { peak: 255 })).toEqual({
    relativeError: expect.closeTo(relativeError, 13),
    maxAbsoluteError: expect.closeTo(
      Math.max(...ringTensor(cores).data.map((value, i) => Math.abs(value - x.data[i]))),
      13,
    ),
    psnr: expect.closeTo(20 * Math.log10(255 / rootMeanSquare), 11),
    peak: 255,
  });
  await expect(trals.relativeError(cores, plain.randomTensor([5, 8, 7]))).rejects.toThrow(/core_1 has 6 slices, not 8/);
});

describe("innerProduct and norm", () => {
  test("agree with the full tensors, for rings of different ranks", async () => {
    const [a, b] = [randomCores([3, 4, 5, 2], [3, 2, 4, 2]), randomCores([3, 4, 5, 2], [2, 5, 1, 3], 2)];
    const [x, y] = [ringTensor(a).data, ringTensor(b).data];
    expect(await trals.innerProduct(a, b)).toBeCloseTo(dot(x, y), 11);
    expect(await trals.norm(a)).toBeCloseTo(Math.sqrt(dot(x, x)), 11);
    await expect(trals.innerProduct(a, randomCores([3, 4], [1, 1]))).rejects.toThrow(/one shape/);
  });

  test("do not overflow on the way to a result that fits", async () => {
    const constant = (value) => tensorOf([1, 100, 1], () => value);
    const long = [...Array(100).fill(constant(1e200)), ...Array(100).fill(constant(1e-200))];
    expect((await trals.norm(long)) / 1e200).toBeCloseTo(1, 10);
    expect(await trals.innerProduct(long, Array(200).fill(constant(0.01)))).toBeCloseTo(1, 10);
    expect(await trals.norm([constant(0), ...long])).toBe(0);
  });
});

describe("generate", () => {
  /** The I × R·R′ matrix that a core was folded from, column-major, as its columns. */
  const columnsOf = (core) => {
    const [left, size, right] = core.shape;
    const flat = plain.inFortranOrder(core).data;
    return Array.from({ length: left * right }, (_, column) => flat.slice(column * size, (column + 1) * size));
  };

  test("adds noise of exactly the asked level to its cores' tensor, however it is cut up", async () => {
    const options = { shape: [9, 10, 11], rank: [2, 3, 4], noise: 0.25, seed: 3 };
    const x = await trals.generate(options);
    expect(distance(x.data, ringTensor(x.cores).data)).toBeCloseTo(0.25, 13);
    expect(distance((await tuned({ slabEntries: 32 }, () => trals.generate(options))).data, x.data)).toBeLessThan(
      1e-14,
    );
  });

  test("makes collinear columns of unit norm and inner product γ", async () => {
    const { cores } = await trals.generate({ shape: [7, 9], rank: [2, 3], kind: "collinear", level: 1 - 1e-10 });
    const columns = columnsOf(cores[1]);
    columns.forEach((a, i) => columns.forEach((b, j) => expect(dot(a, b)).toBeCloseTo(i === j ? 1 : 1 - 1e-10, 14)));
  });

  test("makes Student columns with Cauchy margins and correlation θ", async () => {
    const { cores } = await trals.generate({ shape: [20000, 1], rank: [1, 3], kind: "student", level: 0.8 });
    const [first, , third] = columnsOf(cores[0]);
    const share = (flags) => flags.filter(Boolean).length / flags.length;
    expect(Math.abs(share([...third].map((value) => Math.abs(value) < 1)) - 0.5)).toBeLessThan(0.015);
    // Two variables of an elliptical law with correlation ρ have one sign with probability ½ + arcsin(ρ)/π.
    const agreeing = share([...first].map((value, i) => value * third[i] > 0));
    expect(Math.abs(agreeing - 0.5 - Math.asin(0.8 ** 2) / Math.PI)).toBeLessThan(0.015);
  });

  test("does not plant the start that decompose takes from the same seed", async () => {
    const x = await trals.generate({ shape: [9, 10, 11], rank: 3 });
    expect((await trals.decompose(x, { rank: 3, iterations: 0 })).report.relativeError).toBeGreaterThan(1);
  });
});

describe("what a release promises", () => {
  test("the library's exports", () => {
    expect(Object.keys(trals)).toEqual(
      expect.arrayContaining([
        "decompose",
        "reconstruct",
        "relativeError",
        "measureError",
        "innerProduct",
        "norm",
        "generate",
        "readRing",
        "writeRing",
        "TralsError",
        "UsageError",
      ]),
    );
  });

  test("a seed's numbers", async () => {
    const shape = [4, 4];
    const firstOf = async (options) => (await trals.generate({ shape, rank: 2, seed: 1, ...options })).data[5];
    const start = await trals.decompose(
      tensorOf(shape, (flat) => flat),
      { rank: 1, seed: 1, iterations: 0 },
    );
    const numbers = [
      start.cores[1].data[0],
      await firstOf({}),
      await firstOf({ noise: 1 }),
      await firstOf({ kind: "collinear", level: 0.5 }),
      await firstOf({ kind: "student", level: 0.5 }),
    ];
    expect(
      distance(
        numbers,
        [0.06861017814243299, -1.4152151200236522, -0.8727145255835566, 0.1483579840148952, -1.2086889182866833],
      ),
    ).toBeLessThan(1e-14);
  });

  test.each(["ring-v1", "ring-v1.npz"])("%s opens whole, and can be written again", async (name) => {
    const ring = await trals.readRing(fixture(name));
    expect(ring.report).toMatchObject({
      formatVersion: 1,
      shape: [4, 4, 12, 10],
      ranks: [2, 3, 2, 2],
      crop: ":16,::4,:10",
      reshapeOrder: "F",
      iterations: 3,
    });
    expect(await trals.relativeError(ring, fixture("ripples.npy"))).toBeCloseTo(ring.report.relativeError, 13);
    const copy = path.join(tempDir(), name);
    await trals.writeRing(copy, ring);
    expect(await trals.readRing(copy)).toEqual(ring);
  });
});
