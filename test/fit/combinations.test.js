// Every pair of options is either refused for a stated reason, or gives a result that plain loops bear out.

const { decompose, UsageError } = require("../..");
const { dot, randomCores, randomSource, ringTensor, tensorOf } = require("../support/plain");

const [SHAPE, NOISE] = [[13, 12, 14], 0.02];
const random = randomSource(7);
const truth = randomCores(SHAPE, [2, 2, 2], 5);
const clean = ringTensor(truth);
const spread = Math.sqrt((3 * dot(clean.data, clean.data)) / clean.data.length);
const x = tensorOf(SHAPE, (flat) => clean.data[flat] + NOISE * spread * random());
const holes = tensorOf(SHAPE, () => Number(random() > 0.4));

/** Options of one group set the same field, and so are never paired. */
const GROUPS = [
  [{ maxError: 0.05 }, { maxParameters: 200 }],
  ["als", "ne", "qr", "qrne", "sampled"].map((method) => ({ method })),
  [{ init: "svd" }, { init: "spectral" }, { init: truth }],
  [{ missing: holes }],
  [{ ridge: 1e-3 }, { ridge: "auto" }],
  [{ fast: true }],
  [{ tol: 1e-5 }],
  [{ restarts: 2 }],
  [{ precision: "f32" }],
  [{ relax: "auto" }],
  [{ damp: true }],
  [{ trace: "exact" }],
];

const nameOf = (option) =>
  Object.entries(option).map(([key, value]) => (typeof value === "object" ? key : `${key}=${value}`))[0];

const PAIRS = GROUPS.flatMap((group, place) =>
  group.flatMap((first) => GROUPS.slice(place + 1).flatMap((others) => others.map((second) => [first, second]))),
).map(([first, second]) => [`${nameOf(first)} ${nameOf(second)}`, { ...first, ...second }]);

const REFUSED = [
  /^max\S+ (method=sampled|init=)/,
  /^method=sampled (missing|fast|precision|relax|damp)/,
  /^init(=svd)? restarts/,
];

/** The relative error against `target`, over the entries that `counts`. */
function errorOn(target, values, counts) {
  const flats = [...values.keys()].filter(counts);
  const [kept, left] = [flats.map((flat) => target.data[flat]), flats.map((flat) => target.data[flat] - values[flat])];
  return Math.sqrt(dot(left, left) / dot(kept, kept));
}

test.each(PAIRS)("%s", async (name, options) => {
  const { maxError, maxParameters, missing } = options;
  const given = missing ? tensorOf(SHAPE, (flat) => (holes.data[flat] ? 1e6 : x.data[flat])) : x;
  const fitting = decompose(given, { ...((maxError ?? maxParameters) ? {} : { rank: 2 }), seed: 1, ...options });
  if (REFUSED.some((pattern) => pattern.test(name))) {
    await expect(fitting).rejects.toThrow(UsageError);
    return expect(fitting).rejects.toThrow(/cannot be combined with/);
  }
  const { cores, report } = await fitting;
  const values = ringTensor(cores).data;
  expect(report.relativeError).toBeCloseTo(
    errorOn(x, values, (flat) => !missing?.data[flat]),
    12,
  );
  expect(report.relativeError).toBeLessThan(maxError ?? 1.1 * NOISE);
  expect(report.parameters).toBeLessThanOrEqual(maxParameters ?? 200);
  if (missing) expect(errorOn(clean, values, (flat) => holes.data[flat])).toBeLessThan(NOISE);
  if (missing && maxError) expect(report.heldOutError).toBeLessThan(maxError);
  if (typeof options.ridge === "number") expect(report.ridge).toBe(options.ridge);
});
