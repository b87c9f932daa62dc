const { decompose, generate, relativeError } = require("../..");
const { allValues, distance, randomCores, randomSource, tensorOf } = require("../support/plain");
const { METHODS } = require("../support/runtime");
const { smooth } = require("../support/smooth");

const errorsOf = ({ report }) => report.trace.map((entry) => entry.relativeError);

test.each(METHODS)("%s steps past the first core's minimum by the factor", async (method) => {
  const x = smooth();
  const init = randomCores(x.shape, [2, 3, 2]);
  const firstCore = async (relax) => (await decompose(x, { init, method, relax, iterations: 1 })).cores[0].data;
  const expected = (await firstCore(undefined)).map((best, i) => init[0].data[i] + 1.5 * (best - init[0].data[i]));
  expect(distance(await firstCore(1.5), expected)).toBeLessThan(1e-12);
});

test.each(METHODS)("%s never lets the error rise, and its estimates are true", async (method) => {
  for (const relax of ["auto", 0.5, 1.95]) {
    const options = { rank: 3, method, relax, iterations: 12 };
    const measured = errorsOf(await decompose(smooth(), { ...options, trace: "exact" }));
    measured.slice(1).forEach((error, sweep) => expect(error).toBeLessThan(measured[sweep]));
    expect(distance(errorsOf(await decompose(smooth(), options)), measured)).toBeLessThan(1e-7);
  }
});

test("auto needs far fewer sweeps than plain ones, which a factor of 1 gives", async () => {
  const fit = (relax, iterations) => decompose(smooth(), { rank: 3, relax, iterations });
  const [plain, relaxed] = [await fit(undefined, 100), await fit("auto", 40)];
  expect(relaxed.report.relativeError).toBeLessThan(plain.report.relativeError);
  expect([plain.report.relax, relaxed.report.relax]).toEqual([undefined, "auto"]);
  expect(allValues((await fit(1, 100)).cores)).toEqual(allValues(plain.cores));
});

test.each(["auto", 1.3])("%s recovers an exact ring, whatever the data's scale", async (relax) => {
  const { data, shape } = await generate({ shape: [20, 21, 22], rank: 3 });
  for (const scale of [1, 1e-9]) {
    const x = { shape, data: data.map((value) => scale * value) };
    expect((await decompose(x, { rank: 3, relax, iterations: 80 })).report.relativeError).toBeLessThan(1e-14);
  }
});

test("fills holes better than plain sweeps, and so is their default", async () => {
  const [x, random] = [smooth(), randomSource(3)];
  const missing = tensorOf(x.shape, () => Number(random() > 0));
  const inHoles = async (relax) =>
    relativeError(await decompose(x, { rank: 3, missing, relax }), x, { known: missing });
  const relaxed = await inHoles("auto");
  expect(relaxed).toBeLessThan(await inHoles(1));
  expect(await inHoles(undefined)).toBe(relaxed);
});

test.each([0, 2, -1, "fast", true])("refuses a factor of %s", (relax) =>
  expect(decompose(smooth(), { rank: 2, relax })).rejects.toThrow(/--relax takes auto, or a number between 0 and 2/),
);

test("is refused with sampling", () =>
  expect(decompose(smooth(), { rank: 2, relax: "auto", method: "sampled" })).rejects.toThrow(/combined with --relax/));
