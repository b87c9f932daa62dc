const { decompose, generate } = require("../..");
const { METHODS } = require("../support/runtime");

/** The traces of one run with estimates and with measurements. */
async function bothTraces(x, options) {
  const [auto, exact] = [await decompose(x, options), await decompose(x, { ...options, trace: "exact" })];
  return [auto.report.trace, exact.report.trace];
}

function expectAgreement([estimated, measured]) {
  expect(estimated).toHaveLength(measured.length);
  estimated.forEach(({ relativeError }, sweep) => {
    const truth = measured[sweep].relativeError;
    if (Math.max(truth, relativeError) < 1e-13) return;
    expect(Math.abs(relativeError / truth - 1)).toBeLessThan(truth > 1e-3 ? 1e-6 : 0.1);
  });
}

async function nearlyFitted(noise) {
  const x = await generate({ shape: [20, 21, 22], rank: 2, noise });
  const init = x.cores.map(({ shape, data }, n) => ({
    shape,
    data: data.map((value, i) => value + 0.2 * Math.sin(i + n)),
  }));
  return { x, init };
}

test.each(METHODS)("%s follows an exact ring down to rounding with a few measurements", async (method) => {
  const { x, init } = await nearlyFitted(0);
  const traces = await bothTraces(x, { init, method, iterations: 30 });
  expectAgreement(traces);
  expect(traces[0].at(-1)).toMatchObject({ exact: true, relativeError: traces[1].at(-1).relativeError });
  expect(traces[0].at(-1).relativeError).toBeLessThan(1e-14);
  expect(traces[0].filter(({ exact }) => exact).length).toBeLessThanOrEqual(5);
});

test.each([
  ["collinear", 1 - 1e-10, "ne"],
  ["collinear", 1 - 1e-10, "qr"],
  ["student", 1 - 1e-7, "qrne"],
  ["student", 1 - 1e-7, "auto"],
])("estimates stay true on %s cores at level %d with %s", async (kind, level, method) => {
  const x = await generate({ shape: [30, 30, 30], rank: 3, kind, level, noise: 1e-10 });
  expectAgreement(await bothTraces(x, { rank: 3, method }));
});

test.each([1e-5, 1e-9, 1e-12, 1e-14])("--tol %d stops where it would on measured errors", async (tol) => {
  for (const noise of [0, 1e-10, 1e-6, 1e-2]) {
    const { x, init } = await nearlyFitted(noise);
    expectAgreement(await bothTraces(x, { init, tol, iterations: 60 }));
  }
});
