const { decompose, generate, relativeError, UsageError } = require("../..");
const { fixture } = require("../support/cli");
const { allValues, distance, inFortranOrder, randomTensor, tensorOf } = require("../support/plain");
const { tuned } = require("../support/runtime");

const sampled = (x, options) => decompose(x, { method: "sampled", ...options });

test.each([
  [[70, 72, 74], 3],
  [
    [20, 9, 18, 21],
    [2, 3, 2, 4],
  ],
])("recovers an exact ring of shape %j, and ends near the noise of a noisy one", async (shape, rank) => {
  expect((await sampled(await generate({ shape, rank }), { rank })).report.relativeError).toBeLessThan(1e-8);
  const x = await generate({ shape, rank, noise: 0.01 });
  const ring = await sampled(x, { rank });
  const best = (await decompose(x, { init: x.cores, iterations: 3 })).report.relativeError;
  expect(ring.report).toMatchObject({ method: "sampled", init: "spectral", iterations: 20, exact: true });
  expect(ring.report.relativeError).toBeLessThan(1.05 * best);
  expect(await relativeError(ring, x)).toBeCloseTo(ring.report.relativeError, 14);
});

test("finds a ring from a random start that catches less of it than sampling adds", async () => {
  const { report } = await sampled(await generate({ shape: [40, 40, 40, 40], rank: 8 }), { rank: 8 });
  expect(report.init).toBe("gaussian");
  expect(report.relativeError).toBeLessThan(1e-8);
});

/** The errors from some seeds, ascending. */
async function errorsOf(x, options) {
  const errors = [];
  for (let seed = 0; seed < 5; seed++) errors.push((await decompose(x, { ...options, seed })).report.relativeError);
  return errors.sort((a, b) => a - b);
}

/** A noisy ring with a block of zeros, which holds most of a fit's error in a few fibres. */
async function ringWithGap() {
  const { shape, data } = await generate({ shape: [40, 30, 20, 30], rank: 2, noise: 0.01 });
  return { shape, data: data.fill(0, 77 * 600, 78 * 600) };
}

// On these, a plain run's own error moves by far over 5% with its seed. So the medians are compared, and the worst.
test.each([
  ["sweeps are slow", () => fixture("ripples.npy"), 4],
  ["sweeps are slow, at a higher rank", () => fixture("ripples.npy"), 6],
  ["a few fibres hold the error", ringWithGap, 4],
])("ends within 5%% of plain sweeps where %s", async (_, make, rank) => {
  const x = await make();
  const [plain, ours] = [await errorsOf(x, { rank }), await errorsOf(x, { rank, method: "sampled" })];
  for (const place of [2, 4]) expect(ours[place]).toBeLessThan(1.05 * plain[place]);
});

test("marks its trace as estimates, which are near the true errors", async () => {
  const x = await generate({ shape: [40, 41, 42], rank: 3, noise: 0.1 });
  const options = { rank: 3, init: "gaussian", samples: 200, iterations: 6 };
  const { trace } = (await sampled(x, options)).report;
  const measured = (await sampled(x, { ...options, trace: "exact" })).report.trace;
  expect(trace[0]).toMatchObject({ method: "sampled", exact: false });
  expect(measured.every(({ exact }) => exact)).toBe(true);
  trace.forEach((entry, n) => expect(Math.abs(entry.relativeError / measured[n].relativeError - 1)).toBeLessThan(0.1));
});

test("is plain ALS, until it extrapolates, where the samples would outnumber the fibres", async () => {
  const x = randomTensor([5, 1, 6, 7]);
  const options = { rank: [2, 2, 2, 3], init: "gaussian", iterations: 2 };
  const [ours, plain] = [await sampled(x, options), await decompose(x, options)];
  expect(ours.report.relativeError).toBeCloseTo(plain.report.relativeError, 10);
});

test("draws the same fibres from a seed in any memory order and dtype, from memory or from a file", async () => {
  const shape = [21, 40, 33];
  const x = tensorOf(shape, (flat) => (flat * flat) % 101);
  const options = { rank: 2, init: "gaussian", samples: 150, iterations: 2 };
  const valuesFor = async (tensor, seed) => allValues((await sampled(tensor, { ...options, seed })).cores);
  const expected = await valuesFor(x);
  expect(distance(await valuesFor(x, 1), expected)).toBeGreaterThan(0.1);
  for (const tensor of [
    inFortranOrder(x),
    ...[Uint8Array, Int16Array, Float32Array].map((type) => ({ shape, data: type.from(x.data) })),
  ]) {
    const [resident, streamed] = [
      await tuned({ slabEntries: 2 ** 13 }, () => valuesFor(tensor)),
      await tuned({ slabEntries: 2 ** 13, residentBytes: 0 }, () => valuesFor(tensor)),
    ];
    expect(distance(resident, expected)).toBeLessThan(1e-9);
    expect(streamed).toEqual(resident);
  }
});

test("keeps the accuracy of QR on nearly collinear cores", async () => {
  const x = await generate({ shape: [30, 30, 30], rank: 2, kind: "collinear", level: 1 - 1e-7 });
  expect((await sampled(x, { init: x.cores, iterations: 3, samples: 200 })).report.relativeError).toBeLessThan(1e-14);
});

test("still ends on larger samples when tol stops it", async () => {
  const x = await generate({ shape: [70, 72, 74], rank: 3, noise: 0.01 });
  const { report } = await sampled(x, { rank: 3, tol: 1e-3 });
  expect(report).toMatchObject({ stopReason: "tolerance", iterations: 5 });
  expect(report.relativeError).toBeLessThan(0.0101);
});

test.each([
  ["zeros", () => 0],
  ["huge constants", () => 1e300],
])("copes with %s", async (_, entry) => {
  const { report } = await sampled(tensorOf([30, 31, 32], entry), { rank: 2, iterations: 4 });
  expect(report.relativeError).toBeLessThan(1e-12);
});

test.each([
  [{ samples: 8 }, /--samples 8 cannot determine the 9 unknowns/],
  [{ samples: 100, method: "ne" }, /--samples sets how many fibres --method sampled draws/],
  [{ fast: true }, /cannot be combined with --fast/],
  [{ damp: true }, /cannot be combined with --damp/],
  [{ precision: "f32" }, /cannot be combined with --precision f32/],
  [{ missing: "nan" }, /cannot be combined with --method sampled/],
  [{ rank: undefined, maxParameters: 99 }, /cannot be combined with --method sampled/],
])("refuses %j", async (options, message) => {
  const failure = sampled(randomTensor([5, 6, 7]), { rank: 3, ...options });
  await expect(failure).rejects.toThrow(message);
  await expect(failure).rejects.toBeInstanceOf(UsageError);
});
