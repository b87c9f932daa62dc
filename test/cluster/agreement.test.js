// Several processes against one, through the library.
const fs = require("node:fs");
const path = require("node:path");
const fc = require("fast-check");
const { decompose, generate, measureError } = require("../..");
const { tuning } = require("../support/seams/runtime");
const { fixture } = require("../support/cli");
const { npyBytes, tempDir, tempFile, tempPath } = require("../support/files");
const { describeWith, runJob, UNBOUND } = require("../support/mpi");
const { allValues, distance, inFortranOrder, product, randomTensor, unravel } = require("../support/plain");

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

/** The size of a slab decides which fibres share a place in a sketch. */
async function decomposeWith(settings, tensor, options) {
  const before = { ...tuning };
  Object.assign(tuning, settings);
  return decompose(tensor, options).finally(() => Object.assign(tuning, before));
}

async function expectAsAlone(processes, cases, launcher) {
  const results = await together(processes, cases, launcher);
  for (const [index, { tensor, options, settings, digits = 9 }] of cases.entries()) {
    const alone = await decomposeWith(options.fast ? settings : {}, inputOf(tensor), options);
    const { values, report, measures, message } = results[index];
    expect(message).toBeUndefined();
    expect(distance(values, allValues(alone.cores))).toBeLessThan(10 ** -digits);
    const { iterations, stopReason, warnings, trace } = alone.report;
    expect(report).toMatchObject({ processes, iterations, stopReason, exact: true });
    expect(report.warnings).toEqual(warnings);
    expect(report.fast).toEqual(alone.report.fast);
    for (const name of ["ridge", "heldOutError"])
      expect(report[name] ?? 0).toBeCloseTo(alone.report[name] ?? 0, digits);
    const { missing, known } = options;
    expect(distance(...[report.trace, trace].map((all) => all.map((entry) => entry.relativeError)))).toBeLessThan(
      10 ** -digits,
    );
    for (const [name, value] of Object.entries(await measureError(alone, inputOf(tensor), { missing, known })))
      expect(measures[name] / value).toBeCloseTo(1, digits);
  }
}

const someCases = (seed, numRuns = RUNS) => fc.sample(anyCase, { seed, numRuns });

/** A smooth tensor with a little noise, with `hole` wherever `isHole` holds for an entry's indices and a random number. */
function smooth(shape, isHole = () => false, hole = NaN, noise = 0.05) {
  const [errors, draws] = [1, 2].map((seed) => randomTensor(shape, seed).data);
  const data = errors.map((error, flat) => {
    const indices = unravel(flat, shape);
    const phase = indices.reduce((total, index, mode) => total + ((mode + 2) * index) / shape[mode], 0);
    return isHole(indices, (1e3 * Math.abs(draws[flat])) % 1) ? hole : Math.sin(phase) + noise * error;
  });
  return { shape, data };
}

const flagsOf = (shape, isSet, dtype) =>
  fileOf({ shape, data: smooth(shape, isSet).data.map(Number.isNaN).map(Number) }, dtype);
const scattered = (_, draw) => draw < 0.3;
const STREAMED = { slabEntries: 2048, residentBytes: 0, millisecondsBeforeWorkers: 0 };

function casesWithHoles() {
  const shape = [14, 12, 10];
  const full = smooth(shape);
  const inGap = ([i, j, k]) => i > 3 && i < 10 && j > 2 && j < 9 && k > 1 && k < 7;
  const view = { crop: "1:-1,::-1,::2", reshape: [6, 10, 12] };
  return [
    [fileOf(smooth(shape, scattered)), { missing: "nan" }],
    [fileOf(inFortranOrder(smooth(shape, inGap, -9)), "float32"), { missing: -9 }, STREAMED],
    // The first processes have no known entry.
    [fileOf(smooth(shape, ([i], draw) => i < 7 || draw < 0.1)), { missing: "nan", ridge: 0.01 }],
    [fileOf(full), { missing: flagsOf(shape, scattered, "bool"), ridge: 0 }, STREAMED],
    [fileOf(inFortranOrder(full)), { missing: flagsOf(shape, scattered, "bool"), ...view, reshapeOrder: "C" }],
    [fileOf(full), { known: flagsOf([14, 12], (_, draw) => draw < 0.8, "uint8") }],
    [fileOf(full), { known: flagsOf(shape, (_, draw) => draw < 0.8), ...view, reshapeOrder: "F" }, STREAMED],
    [fileOf(smooth([300, 3, 4], scattered)), { missing: "nan", rank: 1 }],
    [fileOf(smooth([2, 2], ([i, j]) => i + j === 2)), { missing: "nan", rank: 1, ridge: 0.01 }],
    [fileOf(full), { ridge: 0.1 }],
  ].map(([tensor, options, settings]) => ({
    tensor,
    options: { rank: 2, iterations: 3, threads: settings ? 2 : 1, ...options },
    settings,
    digits: 8,
  }));
}

function fastCases() {
  const x = smooth([30, 26, 22]);
  return [
    [fileOf(x), {}],
    [fileOf(inFortranOrder(x), "float32"), { threads: 2 }, { ...STREAMED, slabEntries: 4096 }],
    [fileOf(x), { crop: "1:-1,::-1,2:", reshape: [26, 20, 28], reshapeOrder: "F" }],
    [fileOf(smooth([4, 60, 50])), {}],
    [fileOf(smooth([5, 4, 3])), {}],
  ].map(([tensor, options, settings]) => ({
    tensor,
    options: { rank: 2, iterations: 4, fast: true, threads: 1, ...options },
    settings,
    digits: 4,
  }));
}

describeWith("Open MPI", () => {
  test.each([2, 3])("%i processes hold out the entries that one does, and fill the holes alike", (processes) =>
    expectAsAlone(
      processes,
      casesWithHoles().filter((_, index) => index % 2 === processes % 2),
    ),
  );

  test.each([2, 3, 7])("%i processes compress as one does for --fast, to float32's rounding", (processes) =>
    expectAsAlone(processes, fastCases()),
  );

  test("the code of one process' error reaches the others", async () => {
    const fine = { tensor: RIPPLES, options: { rank: 1, iterations: 0 } };
    const [failure] = await together(2, [
      { ...fine, tensorOfSecond: tempFile(fs.readFileSync(RIPPLES).subarray(0, 200)) },
      fine,
    ]);
    expect(failure).toEqual({ name: "TralsError", code: "DAMAGED", message: expect.stringMatching(/^Process 1 on/) });
  });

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
    const refused = { tensor, options: { rank: 3, samples: 100 } };
    const [first, refusal, again, inFloat32] = await together(4, [hard, refused, streamed, single]);
    expect(again.values).toEqual(first.values);
    expect(refusal).toEqual({
      name: "UsageError",
      code: "USAGE",
      message: expect.stringMatching(/^--samples sets how many/),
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
