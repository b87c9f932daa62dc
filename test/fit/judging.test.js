// When a fit stops, and what it admits to afterwards.

const { compress, decompose, generate } = require("../..");
const { randomSource, tensorOf } = require("../support/plain");
const { smooth } = require("../support/smooth");

const warningsOf = async (x, options) => (await decompose(x, options)).report.warnings?.join("\n") ?? "";

describe("--tol with a penalty", () => {
  test("goes on from an undamped ring while the damping still gains, and then stops", async () => {
    const init = await decompose(smooth(10), { rank: 2, iterations: 3000, tol: 1e-9 });
    const fit = async (tol) => (await decompose(smooth(10), { init, damp: true, tol, iterations: 400 })).report;
    const [fine, rough] = [await fit(1e-12), await fit(1e-6)];
    expect(fine.iterations).toBeGreaterThan(20);
    expect(fine.keptIteration).toBeUndefined();
    expect(fine.sensitivity).toBeLessThan(init.report.sensitivity);
    expect(rough.stopReason).toBe("tolerance");
  });

  test("goes on while a ridge raises the error and lowers the objective", async () => {
    const init = await decompose(smooth(), { rank: 3, iterations: 100 });
    const { report } = await decompose(smooth(), { init, ridge: 3, tol: 1e-9, iterations: 30 });
    const errors = report.trace.map((entry) => entry.relativeError);
    expect(errors[0]).toBeGreaterThan(init.report.relativeError);
    expect(report.iterations).toBeGreaterThan(5);
  });
});

describe("a result that is no better than the mean", () => {
  const pressures = (Type, level = 1013, spread = 8) => {
    const { shape, data } = smooth();
    return { shape, data: Type.from(data, (value) => level + spread * value) };
  };

  test.each([
    [Float64Array, 1013, 8],
    [Int16Array, 1013, 8],
    [Uint16Array, 65000, 8],
    [Float64Array, 1e200, 1e191],
  ])("gets a warning from compress, for a %p near %d", async (Type, level, spread) => {
    const warnings = [];
    await compress(pressures(Type, level, spread), { maxError: 0.01, onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringMatching(/no better than a constant.*--max-error \d/)]);
  });

  test("gets none where the error is below the spread", async () => {
    const onWarning = jest.fn();
    await compress(pressures(Float32Array), { maxError: 0.001, onWarning });
    expect(onWarning).not.toHaveBeenCalled();
    expect(await warningsOf(pressures(Float32Array), { rank: 2 })).not.toMatch(/constant/);
  });

  test("gets a warning from decompose", async () => {
    const random = randomSource(1);
    expect(
      await warningsOf(
        tensorOf([50, 50, 50], () => 1013 + 8 * random()),
        { maxError: 0.01 },
      ),
    ).toMatch(/no better than a constant.*0\.0046.*--max-error 4\.6e-4/);
    expect(await warningsOf(pressures(Float64Array), { rank: 2, ridge: 1e3 })).toMatch(
      /no better than a constant.*--ridge/,
    );
  });
});

test.each(["ne", "qrne"])("%s names qr where its normal equations limit the error, and only there", async (method) => {
  const planted = (options) => generate({ shape: [30, 30, 30], rank: 3, ...options });
  const collinear = await planted({ kind: "collinear", level: 1 - 1e-10 });
  expect(await warningsOf(collinear, { rank: 3, method })).toMatch(/--method qr/);
  expect(await warningsOf(collinear, { rank: 3 })).not.toMatch(/--method qr/);
  for (const options of [{}, { noise: 1e-7 }, { kind: "collinear", level: 1 - 1e-10, noise: 1e-3 }])
    expect(await warningsOf(await planted(options), { rank: 3, method })).not.toMatch(/--method qr/);
});

test.each(["random", "SVD"])("--init %s names the starts, and no missing file", (init) =>
  expect(decompose(smooth(), { rank: 2, init })).rejects.toThrow(/--init takes gaussian \(a random start\), svd/),
);
