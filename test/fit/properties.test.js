const fc = require("fast-check");
const { decompose } = require("../..");
const { allValues, distance, inFortranOrder, randomTensor, ringTensor } = require("../support/plain");
const { METHODS, tuned } = require("../support/runtime");

const SETTINGS = { seed: 20231, numRuns: Number(process.env.TRALS_PROPERTY_RUNS ?? 25) };

const problems = (mode, rank, minLength) =>
  fc
    .record({
      modes: fc.array(fc.tuple(mode, rank), { minLength, maxLength: 4 }),
      seed: fc.nat(1000),
      fortran: fc.boolean(),
      slabEntries: fc.constantFrom(64, 1000, 2 ** 20),
    })
    .map(({ modes, seed, fortran, slabEntries }) => {
      const x = randomTensor(
        modes.map(([size]) => size),
        seed,
      );
      const options = { rank: modes.map(([, each]) => each), seed, iterations: 3, threads: 1 };
      return {
        x,
        fit: (more) =>
          tuned({ slabEntries }, () => decompose(fortran ? inFortranOrder(x) : x, { ...options, ...more })),
      };
    });

const wellConditioned = problems(fc.integer({ min: 5, max: 8 }), fc.integer({ min: 1, max: 3 }), 3);

test("the methods agree, and the error never rises, on well-conditioned data", () =>
  fc.assert(
    fc.asyncProperty(wellConditioned, async ({ fit }) => {
      const baseline = await fit({ method: "als", trace: "exact" });
      const errors = baseline.report.trace.map((entry) => entry.relativeError);
      errors.slice(1).forEach((error, before) => expect(error).toBeLessThanOrEqual(errors[before] + 1e-14));
      for (const method of METHODS.slice(1)) {
        const { cores, report } = await fit({ method });
        expect(distance(allValues(cores), allValues(baseline.cores))).toBeLessThan(1e-8);
        expect(
          distance(
            report.trace.map((entry) => entry.relativeError),
            errors,
          ),
        ).toBeLessThan(1e-10);
      }
    }),
    SETTINGS,
  ));

test("every route reports the true error of its cores, whatever the sizes and ranks", () => {
  const routes = fc.constantFrom(
    ...METHODS.map((method) => ({ method })),
    { fast: true },
    { init: "svd" },
    { missing: "nan" },
    { restarts: 2 },
    { precision: "f32" },
  );
  return fc.assert(
    fc.asyncProperty(
      problems(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 4 }), 2),
      routes,
      async ({ x, fit }, route) => {
        const { cores, report } = await fit(route);
        const error = distance(ringTensor(cores).data, x.data);
        expect(Math.abs(report.relativeError - error)).toBeLessThan(1e-12 + 1e-8 * error);
        expect(error).toBeLessThan(1);
      },
    ),
    { ...SETTINGS, numRuns: 4 * SETTINGS.numRuns },
  );
});

test("products and solves that are large enough to share among threads keep their bits", async () => {
  const x = randomTensor([37, 41, 43]);
  const fit = (threads) =>
    tuned({ slabEntries: 2048, millisecondsBeforeWorkers: 0 }, () =>
      decompose(x, { rank: 6, iterations: 30, threads }),
    );
  expect((await fit(3)).cores).toEqual((await fit(1)).cores);
});
