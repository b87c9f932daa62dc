const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { decompose, generate, readRing, relativeError } = require("../..");
const { BIN, ROOT, fixture, startNode } = require("../support/cli");
const { allValues, distance, inFortranOrder, randomSource, randomTensor, tensorOf } = require("../support/plain");
const { tuned } = require("../support/runtime");
const { complement, maskOf, smooth } = require("../support/smooth");

const F = smooth();
const block = maskOf(F.shape, (i, j) => i >= 6 && i < 14 && j >= 8 && j < 18);
const UNDETERMINED = expect.stringMatching(/known entries do not determine/);

/** A mask that leaves about this share of the entries known. */
function keeping(shape, share) {
  const random = randomSource(5);
  return tensorOf(shape, () => Number((random() + 1) / 2 >= share));
}

/** The fit's cores and report, with its true error in the holes. */
async function complete(x, missing, options) {
  const ring = await decompose(x, { missing, threads: 1, ...options });
  return { ...ring.report, cores: ring.cores, inHoles: await relativeError(ring, x, { known: missing }) };
}

const withinFactor2 = ({ heldOutError, inHoles }) =>
  expect(Math.abs(Math.log2(heldOutError / inHoles))).toBeLessThan(1);

test("a missing block is filled, with a warning that its error is not the fit's", async () => {
  const fit = await complete(F, block, { rank: 6 });
  expect(fit.inHoles).toBeLessThan(0.2);
  expect(fit.heldOutError).toBeGreaterThan(fit.inHoles / 2);
  expect(fit.warnings).toEqual([UNDETERMINED]);
});

test("plain least squares puts rubbish in that block, and is warned of even when it is continued", async () => {
  const fit = await complete(F, block, { rank: 5, ridge: 0, iterations: 4 });
  expect(fit.inHoles).toBeGreaterThan(100 * fit.relativeError);
  expect(fit).toMatchObject({ ridge: 0, warnings: [UNDETERMINED] });
  expect((await complete(F, block, { init: fit.cores, ridge: 0, iterations: 1 })).warnings).toEqual([UNDETERMINED]);
});

test.each([0, "auto"])("missing fibres that line up are filled well, or warned of, at ridge %s", async (ridge) => {
  const missing = maskOf(F.shape, (i, j, k) => (i * i + 3 * j + j * k) % 7 === 0);
  const { inHoles, heldOutError, warnings = [] } = await complete(smooth(1e5), missing, { rank: 4, ridge });
  expect(warnings.join()).toEqual(inHoles > 10 * heldOutError ? UNDETERMINED : expect.anything());
});

test("a block among scattered holes is held out too", async () => {
  const scattered = keeping(F.shape, 0.7);
  const missing = tensorOf(F.shape, (flat) => block.data[flat] || scattered.data[flat]);
  const fit = await complete(F, missing, { rank: 4, iterations: 3 });
  expect(fit.heldOutError).toBeGreaterThan(fit.inHoles / 2);
  expect(fit.warnings).toEqual([UNDETERMINED]);
});

test.each([
  [[60, 60, 3], 2],
  [[3, 60, 60], 0],
])("in %j, whole fibres along mode %d are held out where such are missing", async (shape, mode) => {
  // Each pixel has a part of its own, which its other colours would give away.
  const random = randomSource(3);
  const pixels = Array.from({ length: 3600 }, () => ({ own: random(), isMissing: random() > -0.2 }));
  const pixelAt = (flat) => pixels[mode === 0 ? flat % 3600 : Math.floor(flat / 3)];
  const x = tensorOf(shape, (flat) => 1 + pixelAt(flat).own);
  const missing = tensorOf(shape, (flat) => Number(pixelAt(flat).isMissing));
  const { heldOutError, inHoles } = await complete(x, missing, { rank: 4, iterations: 5 });
  expect(Math.abs(heldOutError / inHoles - 1)).toBeLessThan(0.25);
});

test("a gap is warned of where the error differs from place to place, and not in even noise", async () => {
  const random = randomSource(4);
  const warningsOf = async (noiseAt) => {
    const x = tensorOf(F.shape, (flat) => 1 + (flat % 32) / 32 + noiseAt(flat / F.data.length) * random());
    return (await complete(x, block, { rank: 1, iterations: 3 })).warnings;
  };
  expect(await warningsOf((place) => 0.3 * place ** 2)).toEqual([expect.stringMatching(/only a rough guide/)]);
  expect(await warningsOf(() => 0.3)).toBeUndefined();
});

test.each([[[600, 5, 4]], [[4, 600, 5]], [[5, 4, 600]], [[3, 2, 600, 4]]])(
  "the long mode of %j may lie anywhere, in either order of memory",
  async (shape) => {
    const [x, missing] = [await generate({ shape, rank: 2, noise: 0.1 }), keeping(shape, 0.8)];
    const options = { rank: 2, iterations: 2, ridge: 0.5 };
    const fit = await tuned({ slabEntries: 4096 }, () => complete(x, missing, options));
    expect(fit.relativeError).toBeCloseTo(await relativeError(fit.cores, x, { known: complement(missing) }), 12);
    expect(fit.relativeError).toBeLessThan(0.9);
    expect((await complete(inFortranOrder(x), missing, options)).inHoles).toBeCloseTo(fit.inHoles, 3);
  },
);

test("an abort during the ridge search leaves its best ring", async () => {
  const [controller, trials] = [new AbortController(), []];
  const onRidgeTrial = (trial) => trials.push(trial) === 4 && controller.abort();
  const fit = await complete(F, keeping(F.shape, 0.3), { rank: 3, signal: controller.signal, onRidgeTrial });
  const [best] = trials.toSorted((a, b) => a.heldOutError - b.heldOutError);
  expect(fit).toMatchObject({ stopReason: "interrupted", iterations: 0, ridge: best.ridge });
  expect(Math.abs(fit.inHoles / best.heldOutError - 1)).toBeLessThan(0.25);
});

test("5% of a smooth tensor give the rest", async () => {
  const missing = keeping(F.shape, 0.05);
  const fit = await complete(F, missing, { rank: 4 });
  expect(fit.inHoles).toBeLessThan(0.1);
  withinFactor2(fit);
});

test.each([
  [[12, 12, 12], 2],
  [[5, 5, 5, 5], 2],
])("a planted %j ring of rank %d is recovered from half of its entries, unwarned", async (shape, rank) => {
  const fit = await complete(await generate({ shape, rank, seed: 22 }), keeping(shape, 0.5), { rank });
  expect(fit.inHoles).toBeLessThan(1e-10);
  expect(fit.warnings).toBeUndefined();
});

test("a large offset costs no accuracy", async () => {
  const x = smooth(1e8);
  const fit = await complete(x, keeping(F.shape, 0.3), { rank: 3, ridge: 0 });
  expect(fit.inHoles).toBeLessThan(2 * (await decompose(x, { rank: 3 })).report.relativeError);
});

const COVID = path.join(ROOT, "../shared/data/COVID19_data.npy");
(fs.existsSync(COVID) ? test : test.skip)("noisy data with short modes is not overfitted", async () => {
  const fit = await complete(COVID, keeping([438, 6, 11], 0.3), { rank: 4 });
  expect(fit.inHoles).toBeLessThan(0.7);
  withinFactor2(fit);
});

test("known entries in groups that nothing links are warned of", async () => {
  const warningsOf = async (isMissing) =>
    (await decompose(F, { rank: 1, iterations: 0, missing: maskOf(F.shape, isMissing) })).report.warnings;
  expect(await warningsOf((i, _, k) => (i + k) % 2 === 0)).toEqual([expect.stringMatching(/groups.*modes 0 and 2/)]);
  expect(await warningsOf((i, j) => Math.abs(i - j) > 4)).toBeUndefined();
});

describe("on a noisy ring with tubes and single entries missing", () => {
  const shape = [9, 8, 13];
  const missing = maskOf(shape, (i, j, k) => (i * j) % 7 === 3 || (i + 3 * j + k * k) % 5 === 0);
  const options = { rank: [2, 1, 3], iterations: 3, ridge: 3 };
  let x, baseline;
  beforeAll(async () => {
    x = await generate({ shape, rank: options.rank, noise: 0.1, dtype: "float32" });
    baseline = await complete(x, missing, options);
  });

  test("the fit is the same in any memory order, at any scale and in any tiles", async () => {
    for (const [tensor, slabEntries] of [
      [inFortranOrder(x), 2 ** 20],
      [tensorOf(shape, (flat) => 1e150 * x.data[flat]), 2 ** 20],
      [tensorOf(shape, (flat) => 1e-3 * x.data[flat]), 512],
    ]) {
      const fit = await tuned({ slabEntries }, () => complete(tensor, missing, options));
      expect(fit.heldOutError).toBeCloseTo(baseline.heldOutError, 3);
      expect(fit.inHoles).toBeCloseTo(baseline.inHoles, 3);
    }
  });

  test("no bit depends on the threads, or on whether the list is in a file", async () => {
    const { cores, heldOutError } = await tuned({ slabEntries: 512 }, () => complete(x, missing, options));
    const streamed = { slabEntries: 512, residentBytes: 0, millisecondsBeforeWorkers: 0 };
    expect(await tuned(streamed, () => complete(x, missing, { ...options, threads: 3 }))).toMatchObject({
      cores,
      heldOutError,
    });
  });

  test("the errors in the report are those of the known entries", async () => {
    expect(baseline.relativeError).toBeCloseTo(
      await relativeError(baseline.cores, x, { known: complement(missing) }),
      13,
    );
  });

  test("restarts are compared on the entries held out, and each weight is told of", async () => {
    const trials = [];
    const fit = await complete(x, missing, { rank: 2, restarts: 2, onRidgeTrial: (trial) => trials.push(trial) });
    expect(fit.heldOutError).toBe(Math.min(...fit.restarts.map((each) => each.heldOutError)));
    expect(fit.restarts[1]).not.toEqual(fit.restarts[0]);
    expect(trials.map(({ ridge }) => ridge)).toContain(fit.ridge);
  });

  test("the ridge that is reported gives the same ring again", async () => {
    const { ridge, cores } = await complete(x, missing, { ...options, ridge: "auto" });
    const again = await complete(x, missing, { ...options, ridge });
    expect(distance(allValues(again.cores), allValues(cores))).toBeLessThan(1e-6);
  });
});

test("a penalty on a complete tensor trades error for smaller cores", async () => {
  const x = randomTensor([6, 7, 8]);
  const [light, heavy] = await Promise.all([0.01, 1].map((ridge) => decompose(x, { rank: 3, ridge })));
  expect(heavy.report.relativeError).toBeGreaterThan(light.report.relativeError);
  expect(Math.hypot(...allValues(heavy.cores))).toBeLessThan(Math.hypot(...allValues(light.cores)));
});

test("the command writes the best ring of an interrupted ridge search", async () => {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "trals-"));
  try {
    const out = path.join(folder, "best.tr");
    const fit = ["decompose", fixture("ripples.npy"), "--rank", 6, "--ridge", "auto", "--out", out, "--quiet"];
    const { ended } = startNode(["-r", require.resolve("../support/interrupt-ridge-search"), BIN, ...fit]);
    expect((await ended).signal).toBe("SIGINT");
    const { cores, report } = await readRing(out);
    expect(report).toMatchObject({ stopReason: "interrupted", iterations: 0 });
    expect(await relativeError(cores, fixture("ripples.npy"))).toBeLessThan(1.25 * report.heldOutError);
  } finally {
    fs.rmSync(folder, { recursive: true });
  }
});

describe("on a noisy ring of rank 2 with half its entries missing", () => {
  const noisy = () => generate({ shape: [40, 41, 42], rank: 2, noise: 0.05 });
  const holes = keeping([40, 41, 42], 0.5);

  test("fast sweeps run on a sample and then on all entries, and fill the holes as well", async () => {
    const x = await generate({ shape: [17, 18, 19, 16], rank: 2, noise: 0.05 });
    const few = keeping(x.shape, 0.7);
    const plain = await complete(x, few, { rank: 2 });
    const fast = await tuned({ slabEntries: 4096, millisecondsBeforeWorkers: 0 }, () =>
      complete(x, few, { rank: 2, fast: true, threads: 2 }),
    );
    expect([fast.trace[0].stage, fast.trace.at(-1).stage]).toEqual(["compressed", "whole"]);
    expect(fast.relativeError).toBeCloseTo(await relativeError(fast, x, { missing: few }), 12);
    expect(fast.inHoles).toBeLessThan(1.002 * plain.inHoles);
  });

  test("a search finds that rank, and meets its error in the holes", async () => {
    const fit = await complete(await noisy(), holes, { maxError: 0.06 });
    expect(fit.ranks).toEqual([2, 2, 2]);
    expect(fit.inHoles).toBeLessThan(0.06);
  });

  test("a search does not fit the noise to meet a smaller error", async () => {
    await expect(complete(await noisy(), holes, { maxError: 0.04 })).rejects.toThrow(
      /cannot be reached on entries held out/,
    );
  });
});

test.each([{ method: "qr" }, { precision: "f32" }])("with %j and no ridge, the held-out error is true", async (how) => {
  const x = await generate({ shape: [14, 15, 16], rank: 3, noise: 0.05 });
  const fit = await complete(x, keeping(x.shape, 0.4), { rank: 3, ridge: 0, ...how });
  expect(fit.inHoles).toBeLessThan(0.1);
  withinFactor2(fit);
});

test("an abort early in the ridge's path keeps a better ring that was given", async () => {
  const holes = keeping(F.shape, 0.5);
  const init = await complete(F, holes, { rank: 3 });
  const controller = new AbortController();
  const fit = await complete(F, holes, { init, signal: controller.signal, onRidgeTrial: () => controller.abort() });
  expect(fit.stopReason).toBe("interrupted");
  expect(fit.inHoles).toBeCloseTo(init.inHoles, 4);
});

test("a search that ends above its error says so", async () => {
  const x = await generate({ shape: [12, 13, 14], rank: 2 });
  const fit = await complete(x, keeping(x.shape, 0.7), { maxError: 1e-9, precision: "f32" });
  expect(fit.stopReason).toBe("iterations");
  expect(fit.warnings).toContainEqual(expect.stringMatching(/above --max-error/));
});

test("a search does not drop its ridge to meet an error", async () => {
  const x = await generate({ shape: [6, 7, 8], rank: 2 });
  await expect(decompose(x, { maxError: 0.1, ridge: 1e9 })).rejects.toThrow(/cannot be reached/);
});

test("restarts of a search without a ridge keep the lowest held-out error", async () => {
  const x = await generate({ shape: [10, 11, 12], rank: 3, noise: 0.3 });
  const fit = await complete(x, keeping(x.shape, 0.6), { maxParameters: 200, ridge: 0, restarts: 3 });
  expect(fit.heldOutError).toBe(Math.min(...fit.restarts.map(({ heldOutError }) => heldOutError)));
});
