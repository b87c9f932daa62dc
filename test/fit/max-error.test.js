const { decompose, generate, relativeError, TralsError } = require("../..");
const { fixture } = require("../support/cli");
const { inFortranOrder, randomCores, randomTensor, ringTensor, tensorOf, unravel } = require("../support/plain");

const RIPPLES = fixture("ripples.npy");

const byIndex = (shape, entry) => tensorOf(shape, (flat) => entry(...unravel(flat, shape)));

const diagonal = (order, ones) =>
  byIndex(Array(order).fill(6), (first, ...rest) => Number(first < ones && rest.every((index) => index === first)));

test.each([0.2, 0.1])("reaches %d with no more parameters than a uniform rank", async (maxError) => {
  const ring = await decompose(RIPPLES, { maxError });
  expect(await relativeError(ring, RIPPLES)).toBeLessThanOrEqual(maxError);
  let uniform = { relativeError: Infinity };
  for (let rank = 1; uniform.relativeError > maxError; rank++) uniform = (await decompose(RIPPLES, { rank })).report;
  expect(ring.report.parameters).toBeLessThanOrEqual(uniform.parameters);
});

test("finds the rank of a matrix", async () => {
  const x = ringTensor(randomCores([30, 40], [1, 3]));
  expect((await decompose(x, { maxError: 1e-9 })).report.parameters).toBe(3 * 70);
});

test("keeps lowering the error where short modes limit the useful ranks", async () => {
  const errors = [];
  const onProgress = (entry) => errors.push(entry.relativeError);
  await decompose(randomTensor([150, 4, 7]), { maxError: 0.3, onProgress });
  errors.slice(1).forEach((error, before) => expect(error).toBeLessThan(errors[before] + 1e-6));
});

test("says so when the ring would outgrow the tensor", async () => {
  const failure = decompose(randomTensor([6, 6, 6]), { maxError: 1e-3 });
  await expect(failure).rejects.toThrow(/cannot be reached before the ring outgrows the tensor/);
  await expect(failure).rejects.toBeInstanceOf(TralsError);
});

// The counts are those of each tensor's train.
test.each([
  ["a matrix whose rank is prime", () => ringTensor(randomCores([60, 60], [1, 29])), 1e-6, 3480],
  ["three ones on a diagonal", () => diagonal(4, 3), 1e-6, 144],
  ["four ones on a diagonal", () => diagonal(6, 4), 1e-6, 432],
  ["a smooth kernel", () => byIndex([200, 200], (i, j) => Math.exp((-i * j) / 199 ** 2)), 1e-8, 2400],
  ["a smooth function", () => byIndex([30, 30, 30], (a, b, c) => 1 / (1 + (a + b + c) / 29)), 1e-12, 2400],
  ["a train in Fortran order", () => inFortranOrder(ringTensor(randomCores([9, 4, 30, 8], [1, 7, 19, 3]))), 1e-9, 2329],
])("needs no more parameters than a train for %s", async (_, make, maxError, parameters) => {
  const x = make();
  const ring = await decompose(x, { maxError });
  expect(await relativeError(ring, x)).toBeLessThanOrEqual(maxError);
  expect(ring.report.parameters).toBeLessThanOrEqual(parameters);
});

test("prefers a ring where the train would be far larger", async () => {
  const x = await generate({ shape: [30, 30, 30], rank: 3 });
  expect((await decompose(x, { maxError: 1e-8 })).report.ranks).toEqual([3, 3, 3]);
});

test("ends a search that has stopped gaining", async () => {
  const x = await generate({ shape: [20, 20, 20], rank: 2 });
  await expect(decompose(x, { maxError: 1e-18 })).rejects.toThrow(/cannot be reached .* Allow a larger error/);
});
