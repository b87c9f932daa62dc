const { convert, decompose, generate } = require("../..");
const { tempPath } = require("../support/files");
const { allValues, dot, inFortranOrder } = require("../support/plain");
const { tuned } = require("../support/runtime");
const { smooth } = require("../support/smooth");

/** A fit in which a small tensor counts as a large one. */
const asLarge = (x, options, settings) =>
  tuned({ float64Entries: 0, slabEntries: 4096, ...settings }, () => decompose(x, options));

const precisions = ({ report }) => report.trace.map(({ precision }) => precision).join(" ");

const mapped = (x, change) => ({ shape: x.shape, data: x.data.map(change) });

const planted = (options) => generate({ shape: [30, 31, 32], rank: 2, ...options });

async function againstFloat64(x, options) {
  const [auto, double] = [await asLarge(x, options), await asLarge(x, { ...options, precision: "f64" })];
  expect(precisions(double)).toMatch(/^(f64 ?)+$/);
  expect(Math.abs(auto.report.relativeError - double.report.relativeError)).toBeLessThan(
    0.01 * double.report.relativeError + 4e-15,
  );
  return auto;
}

describe.each(["auto", "ne", "qr", "qrne"])("%s", (method) => {
  test("stays in float32 on noisy data", async () => {
    const fit = await againstFloat64(await planted({ noise: 0.01 }), { rank: 2, method });
    expect(precisions(fit)).toMatch(/^(f32 ?){20}$/);
    expect(fit.report.precision).toBe("auto");
  });

  test("moves to float64 for good on an exact ring, and reaches its rounding", async () => {
    const fit = await againstFloat64(await planted(), { rank: 2, method, iterations: 60 });
    expect(precisions(fit)).toMatch(/^(f32 )+(f64 ?)+$/);
    expect(fit.report.relativeError).toBeLessThan(1e-14);
  });

  test("gives float64's own cores under an offset that hides the data from float32", async () => {
    const options = { rank: 3, method, iterations: 5 };
    const [auto, double] = [
      await asLarge(smooth(1e7), options),
      await asLarge(smooth(1e7), { ...options, precision: "f64" }),
    ];
    expect(auto.cores).toEqual(double.cores);
  });

  test("ends where float64 does under a mild offset, on collinear cores and with --damp", async () => {
    await againstFloat64(smooth(100), { rank: 3, method });
    await againstFloat64(smooth(), { rank: 3, method, damp: true });
    for (const noise of [1e-7, 1e-2])
      await againstFloat64(await planted({ kind: "collinear", level: 1 - 1e-7, noise }), { rank: 2, method });
  });
});

test.each([1e-300, 1e-42, 1e-9, 1e9, 1e42, 1e300])("uses float32 at a scale of %d", async (scale) => {
  const fit = await againstFloat64(
    mapped(smooth(), (value) => scale * value),
    { rank: 2, iterations: 5 },
  );
  expect(precisions(fit)).toMatch(/^f32 /);
});

test.each([1e-44, 1e44])("leaves float32 where a start has a core of size %d", async (scale) => {
  const x = await planted({ noise: 0.01 });
  const init = x.cores.map((core, n) => mapped(core, (value) => value * [1 / scale, scale, 1][n]));
  expect((await againstFloat64(x, { init, iterations: 3 })).report.relativeError).toBeLessThan(0.01);
});

test("is float64 throughout where the passes are not most of the work, and for als", async () => {
  const x = await planted({ noise: 0.01 });
  const small = await decompose(x, { rank: 2 });
  expect(small.cores).toEqual((await decompose(x, { rank: 2, precision: "f64" })).cores);
  for (const fit of [small, await asLarge(x, { rank: 8, iterations: 2 }), await asLarge(x, { rank: 2, method: "als" })])
    expect(precisions(fit)).toMatch(/^(f64 ?)+$/);
});

test.each([
  ["C", 0],
  ["F", 0.01],
])("no bit depends on threads, memory, the source or --trace, in %s order", async (order, noise) => {
  const tensor = mapped(await planted({ noise }), (value) => 1e60 * value);
  const [x, file] = [order === "C" ? tensor : inFortranOrder(tensor), tempPath("x.npy")];
  await convert(x, { out: file });
  const options = { rank: 2, iterations: 12, threads: 1 };
  const [first, ...others] = [
    await asLarge(x, options),
    await asLarge(file, { ...options, threads: 3 }, { millisecondsBeforeWorkers: 0 }),
    await asLarge(file, options, { residentBytes: 0 }),
    await asLarge(file, { ...options, trace: "exact" }),
  ];
  expect(precisions(first)).toMatch(/^f32/);
  for (const other of others) expect(allValues(other.cores)).toEqual(allValues(first.cores));
});

test.each([1e-2, 1e-3])("follows the error in float32 at a noise of %d, with few measurements", async (noise) => {
  const x = await planted({ noise });
  const { trace } = (await asLarge(x, { rank: 2, iterations: 40 })).report;
  const measured = (await asLarge(x, { rank: 2, iterations: 40, trace: "exact" })).report.trace;
  expect(trace.at(-1).precision).toBe("f32");
  expect(trace.filter(({ exact }) => exact).length).toBeLessThanOrEqual(3);
  trace.forEach(({ relativeError }, sweep) => expect(relativeError / measured[sweep].relativeError).toBeCloseTo(1, 2));
});

test.each([
  ["als", "f32", [20, 21, 22]],
  ["qr", "auto", [900, 4, 4]],
])("%s in %s reads the same numbers with and without room for a copy", async (method, precision, shape) => {
  const [x, options] = [await generate({ shape, rank: 2, noise: 0.01 }), { rank: 2, iterations: 3, method, precision }];
  expect((await asLarge(x, options, { residentBytes: 0 })).cores).toEqual((await asLarge(x, options)).cores);
});

test.each([
  ["ne", {}],
  ["qrne", { relax: "auto" }],
  ["auto", { damp: true }],
])("%s follows an exact ring down to float64's rounding, with %j", async (method, more) => {
  const x = await generate({ shape: [12, 13, 14, 15], rank: [2, 3, 2, 1] });
  const init = x.cores.map((core) => mapped(core, (value, i) => value + 0.01 * Math.sin(i)));
  const options = { init, method, ...more };
  const [fit, double] = [await asLarge(x, options), await asLarge(x, { ...options, precision: "f64", trace: "exact" })];
  expect(fit.report.relativeError).toBeLessThan(1e-14);
  fit.report.trace.forEach(({ relativeError }, sweep) => {
    const truth = double.report.trace[sweep].relativeError;
    if (truth > 1e-13) expect(relativeError / truth).toBeCloseTo(1, 1);
  });
});

test.each([0, 1, 2, 3, 4])(
  "rounding does not choose another local minimum under an offset, from seed %i",
  async (seed) => {
    const x = await generate({ shape: [70, 70, 70], rank: 3, noise: 0.01, seed });
    const spread = Math.sqrt(dot(x.data, x.data) / x.data.length);
    for (const offset of [70, 100]) {
      const shifted = mapped(x, (value) => value + offset * spread);
      await tuned({ float64Entries: 0 }, async () => {
        const errorIn = async (precision) =>
          (await decompose(shifted, { rank: 3, seed, precision })).report.relativeError;
        expect(Math.abs((await errorIn("auto")) / (await errorIn("f64")) - 1)).toBeLessThan(0.01);
      });
    }
  },
);

test.each([1e-4, 1e-8])("--tol %d stops where it does in float64, without measuring each sweep", async (tol) => {
  const options = { rank: 2, iterations: 500, tol };
  const [auto, double] = [await asLarge(smooth(), options), await asLarge(smooth(), { ...options, precision: "f64" })];
  expect(precisions(auto)).toMatch(/^(f32 ?)+$/);
  expect(auto.report.stopReason).toBe("tolerance");
  expect(Math.abs(auto.report.iterations - double.report.iterations)).toBeLessThanOrEqual(1);
  expect(auto.report.trace.filter(({ exact }) => exact).length).toBeLessThanOrEqual(2);
});
