const { decompose, generate } = require("../..");
const { inFortranOrder, randomCores, ringTensor, tensorOf } = require("../support/plain");
const { tuned } = require("../support/runtime");

const startOf = (x, rank, options) => decompose(x, { rank, init: "spectral", iterations: 0, ...options });

test.each([
  ["modes of the least length", [9, 9, 9], 3],
  ["more directions than are kept", [26, 40, 27], 5],
  ["long modes in the middle of the ring", [3, 10, 11, 4], 3],
  ["short modes, which are merged", [4, 5, 4, 3, 4], 3],
  ["unequal ranks", [12, 14, 22], [2, 3, 4]],
  ["unequal ranks at order 4", [5, 21, 16, 6], [2, 4, 5, 3]],
  ["a train", [4, 12, 13, 5], [1, 3, 4, 2]],
  ["modes of length 1", [10, 1, 6, 1, 9], 3],
  ["three oblong slices", [2, 3, 27, 2], [2, 2, 5, 2]],
  ["three slices", [10, 3, 10], 3],
  ["rank 1", [4, 5, 6], 1],
])("alone, recovers a ring with %s, in either memory order", async (_, shape, rank) => {
  const x = await generate({ shape, rank });
  for (const tensor of [x, inFortranOrder(x)]) {
    const { report } = await startOf(tensor, rank);
    expect(report).toMatchObject({ init: "spectral", ranks: x.cores.map((core) => core.shape[0]) });
    expect(report.relativeError).toBeLessThan(1e-9);
  }
});

test("sums a long middle arc in steps, from files", async () => {
  const x = await generate({ shape: [6, 4, 4, 4, 6], rank: 2 });
  const { report } = await tuned({ slabEntries: 2 ** 8, residentBytes: 0 }, () => startOf(x, 2));
  expect(report.relativeError).toBeLessThan(1e-9);
});

test("leads to the noise in at least 85% of noisy rings", async () => {
  let recovered = 0;
  for (let seed = 0; seed < 10; seed++) {
    const x = await generate({ shape: [10, 10, 10], rank: 3, noise: 0.01, seed });
    if ((await startOf(x, 3, { iterations: 20, seed })).report.relativeError <= 0.011) recovered++;
  }
  expect(recovered).toBeGreaterThanOrEqual(9);
});

test("draws new weights for each restart and each seed", async () => {
  const x = await generate({ shape: [12, 30, 12], rank: 3, noise: 0.1 });
  const errors = (await startOf(x, 3, { restarts: 4 })).report.restarts.map((each) => each.relativeError);
  expect(errors[0]).toBe((await startOf(x, 3)).report.relativeError);
  expect(new Set([...errors, (await startOf(x, 3, { seed: 1 })).report.relativeError]).size).toBe(5);
  expect(Math.max(...errors)).toBeLessThan(0.3);
});

test.each([
  ["a ring of lower rank", () => ringTensor(randomCores([10, 11, 12], [1, 1, 1]))],
  ["a constant", () => tensorOf([10, 11, 12], () => 3e200)],
  ["zeros", () => tensorOf([10, 11, 12], () => 0)],
  ["a single entry", () => tensorOf([10, 11, 12], (flat) => Number(flat === 77))],
])("copes with %s", async (_, make) => {
  expect((await startOf(make(), 3, { iterations: 5 })).report.relativeError).toBeLessThan(1e-8);
});

test.each([[[8, 8, 8]], [[20, 20]], [[10, 2, 10]]])("falls back to svd on %j, and says so", async (shape) => {
  const x = await generate({ shape, rank: 3 });
  const { cores, report } = await startOf(x, 3);
  expect(report.init).toBe("svd");
  expect(report.warnings).toContainEqual(expect.stringMatching(/spectral does not apply .* --init svd is used/));
  expect(cores).toEqual((await startOf(x, 3, { init: "svd" })).cores);
});

test("is refused with a search", async () => {
  const x = await generate({ shape: [4, 4, 4], rank: 2 });
  await expect(startOf(x, 2, { iterations: 1, rank: undefined, maxError: 0.1 })).rejects.toThrow(
    /cannot be combined with --init spectral/,
  );
});
