// Several processes against one, through the library.
const fs = require("node:fs");
const path = require("node:path");
const fc = require("fast-check");
const { decompose, generate, measureError } = require("../..");
const { fixture } = require("../support/cli");
const { npyBytes, tempDir, tempFile, tempPath } = require("../support/files");
const { describeWith, runJob, UNBOUND } = require("../support/mpi");
const { allValues, distance, inFortranOrder, product, randomTensor } = require("../support/plain");

const RUNS = Number(process.env.TRALS_PROPERTY_RUNS ?? 12);
const RIPPLES = fixture("ripples.npy");

const fileOf = ({ data, shape, order }, dtype) => tempFile(npyBytes({ values: data, shape, order, dtype }));

/** A well-conditioned fit of a random tensor, which a crop and a reshape may have to get at first. */
const anyCase = fc
  .record({
    modes: fc.array(fc.tuple(fc.integer({ min: 4, max: 6 }), fc.integer({ min: 1, max: 2 })), {
      minLength: 3,
      maxLength: 4,
    }),
    seed: fc.nat(1000),
    method: fc.constantFrom("auto", "ne", "qr", "qrne"),
    trace: fc.constantFrom("auto", "exact"),
    isFortran: fc.boolean(),
    dtype: fc.constantFrom("float64", "float32", undefined),
    reshapeOrder: fc.constantFrom(undefined, "C", "F"),
    isCropped: fc.boolean(),
    settings: fc.constantFrom(
      {},
      { slabEntries: 256, residentBytes: 0 },
      { slabEntries: 256, millisecondsBeforeWorkers: 0 },
    ),
  })
  .map(({ modes, seed, isFortran, dtype, reshapeOrder, isCropped, settings, ...options }) => {
    const shape = modes.map(([size]) => size);
    const cropped = reshapeOrder ? [shape[1], product(shape.slice(2)), shape[0]] : shape;
    const whole = isCropped ? [cropped[0] + 2, 3, 2 * cropped[1], ...cropped.slice(2)] : cropped;
    const x = (isFortran ? inFortranOrder : (same) => same)(randomTensor(whole, seed));
    const view = { crop: isCropped ? "1:-1,1,::-2" : undefined, reshape: reshapeOrder && shape, reshapeOrder };
    return {
      tensor: dtype ? fileOf(x, dtype) : { ...x, data: [...x.data] },
      options: { ...options, ...view, rank: modes.map(([, rank]) => rank), seed, iterations: 3, threads: 2 },
      settings,
    };
  });

/** What each case came to, which must be the same in every process. */
async function together(processes, cases, launcher) {
  const cwd = tempDir();
  fs.writeFileSync(path.join(cwd, "cases.json"), JSON.stringify(cases));
  const script = path.join(__dirname, "../support/fit-together.js");
  const { status, stderr } = await runJob([...UNBOUND, "-n", processes, process.execPath, script], { cwd, launcher });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  const resultsOf = (index) =>
    JSON.parse(fs.readFileSync(path.join(cwd, `results-${index}.json`)), (key, value) =>
      ["seconds", "process"].includes(key) ? undefined : value,
    );
  for (let index = 1; index < processes; index++) expect(resultsOf(index)).toEqual(resultsOf(0));
  return resultsOf(0);
}

const inputOf = (tensor) => (tensor.data ? { ...tensor, data: Float64Array.from(tensor.data) } : tensor);

async function expectAsAlone(processes, cases, launcher) {
  const results = await together(processes, cases, launcher);
  for (const [index, { tensor, options }] of cases.entries()) {
    const alone = await decompose(inputOf(tensor), options);
    const { values, report, measures, message } = results[index];
    expect(message).toBeUndefined();
    expect(distance(values, allValues(alone.cores))).toBeLessThan(1e-9);
    const { iterations, stopReason, warnings, trace } = alone.report;
    expect(report).toMatchObject({ processes, iterations, stopReason, exact: true });
    expect(report.warnings).toEqual(warnings);
    expect(distance(...[report.trace, trace].map((all) => all.map((entry) => entry.relativeError)))).toBeLessThan(1e-9);
    for (const [name, value] of Object.entries(await measureError(alone, inputOf(tensor))))
      expect(measures[name] / value).toBeCloseTo(1, 9);
  }
}

const someCases = (seed, numRuns = RUNS) => fc.sample(anyCase, { seed, numRuns });

describeWith("Open MPI", () => {
  test.each([2, 3, 7])("%i processes fit what one does, after any crop and reshape, in either order", (processes) =>
    expectAsAlone(processes, someCases(processes)),
  );

  test("so they do with each option that works, on odd data, and with more processes than entries", async () => {
    const { data, shape } = randomTensor([8, 7, 6]);
    const changed = (change) => fileOf({ shape, data: data.map(change) });
    const cases = [
      [RIPPLES, { rank: 3, tol: 1e-3 }],
      [RIPPLES, { rank: 3, iterations: 2, damp: true, restarts: 2 }],
      [RIPPLES, { init: fixture("ring-v1"), iterations: 2, method: "qrne", memory: "200M" }],
      [RIPPLES, { rank: 2, iterations: 0 }],
      [fileOf(randomTensor([30, 20])), { rank: 1, method: "qr" }],
      [fileOf(randomTensor([2, 2])), { rank: 1, iterations: 2 }],
      [changed((value, flat) => value * (flat < 100 ? 1e200 : 1e197)), { rank: 2, iterations: 2 }],
      [changed((value, flat) => (flat < 200 ? 0 : value)), { rank: 2, iterations: 2 }],
      [changed((value, flat) => (flat % 50 === 7 ? -9999 : value)), { rank: 1, iterations: 2 }],
    ];
    await expectAsAlone(
      5,
      cases.map(([tensor, options]) => ({ tensor, options })),
    );
  });

  test("a run repeats bit for bit, moves to QR where one process does, and goes on after a refusal", async () => {
    const tensor = tempPath("collinear.npy");
    await generate({ shape: [20, 20, 20], rank: 3, kind: "collinear", level: 1 - 1e-8, out: tensor });
    const hard = { tensor, options: { rank: 3, iterations: 10 } };
    const single = { tensor: RIPPLES, options: { rank: 3, iterations: 3, precision: "f32" } };
    const streamed = { ...hard, options: { ...hard.options, threads: 2 }, settings: { residentBytes: 0 } };
    const refused = { tensor, options: { rank: 3, fast: true } };
    const [first, refusal, again, inFloat32] = await together(4, [hard, refused, streamed, single]);
    expect(again.values).toEqual(first.values);
    expect(refusal).toEqual({
      name: "UsageError",
      message: expect.stringMatching(/^--mpi cannot be combined with --fast/),
    });
    const { report } = await decompose(tensor, hard.options);
    expect(report.switchedToQr).toBeGreaterThan(0);
    expect(first.report.switchedToQr).toBe(report.switchedToQr);
    expect(first.report.relativeError / report.relativeError).toBeCloseTo(1, 3);
    expect(inFloat32.report.relativeError).toBeCloseTo(
      (await decompose(RIPPLES, single.options)).report.relativeError,
      5,
    );
  });
});

for (const launcher of ["Open MPI over TCP", "MPICH"]) {
  describeWith(launcher, () => {
    test("two processes fit what one does", () => expectAsAlone(2, someCases(1, RUNS / 2), launcher));
  });
}
