// Rank searches on tensors with one very long mode, where each step of rank costs hundreds of megabytes.

const { compress, decompose } = require("../..");

/** A 4 × length × 4 tensor: four waves along the long mode, each on its own entry of a diagonal. */
function diagonalWaves(length) {
  const data = new Float32Array(16 * length);
  for (let wave = 0; wave < 4; wave++)
    for (let time = 0; time < length; time++) data[(wave * length + time) * 4 + wave] = Math.sin(time / (7 + wave));
  return { shape: [4, length, 4], data };
}

/** The megabytes that a run says it needs to start. */
async function leastMemory(run, shape, options) {
  const x = { shape, data: new Uint8Array(shape.reduce((total, each) => total * each)) };
  const { message } = await run(x, { ...options, memory: 1 << 20 }).catch((error) => error);
  expect(message).toMatch(/The smallest bound that would do/);
  return Number(/--memory (\d+)M/.exec(message)[1]);
}

test.each([[[2e6, 4]], [[4, 2e6]], [[4e5, 8, 6]], [[8, 4e5, 6]], [[8, 6, 4e5]]])(
  "a search on %j starts in under 1500M",
  async (shape) => {
    expect(await leastMemory(decompose, shape, { maxError: 0.01 })).toBeLessThan(1500);
    expect(await leastMemory(decompose, shape, { maxParameters: 5e6 })).toBeLessThan(1500);
    expect(await leastMemory(compress, shape, { maxError: 0.01 })).toBeLessThan(1500);
  },
);

test("a long mode in the middle takes only the memory of the smallest ring", async () => {
  const { report } = await decompose(diagonalWaves(140000), { maxError: 1e-3, memory: 450 << 20 });
  expect(report.parameters).toBeLessThan(5 * 140000);
  expect(report.relativeError).toBeLessThan(1e-3);
}, 60000);
