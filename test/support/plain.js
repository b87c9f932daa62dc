// Plain loops to hold the product against. Tensors are { data, shape } in C order.

const product = (sizes) => sizes.reduce((total, size) => total * size, 1);

/** A seeded source of numbers in [−1, 1), independent of the product's. */
function randomSource(seed) {
  let state = (seed * 2654435761 + 12345) >>> 0;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    const mixed = Math.imul(state ^ (state >>> 15), 2246822519);
    return (mixed ^ (mixed >>> 13)) / 2 ** 31;
  };
}

function unravel(flat, shape) {
  return shape.map((size, mode) => Math.floor(flat / product(shape.slice(mode + 1))) % size);
}

const tensorOf = (shape, entry) => ({
  shape,
  data: Float64Array.from({ length: product(shape) }, (_, flat) => entry(flat)),
});

const randomTensor = (shape, seed = 1) => tensorOf(shape, randomSource(seed));

const entryAt = ({ data, shape }, index) => data[index.reduce((flat, i, mode) => flat * shape[mode] + i, 0)];

/** The same tensor, stored in Fortran order. */
function inFortranOrder(tensor) {
  const reversed = tensor.shape.toReversed();
  return { ...tensorOf(tensor.shape, (flat) => entryAt(tensor, unravel(flat, reversed).reverse())), order: "F" };
}

const randomCores = (shape, ranks, seed = 1) =>
  shape.map((size, n) => randomTensor([ranks[n], size, ranks[(n + 1) % shape.length]], seed * 100 + n));

function matmul(a, b) {
  const [[m, k], [, n]] = [a.shape, b.shape];
  const data = new Float64Array(m * n);
  for (let i = 0; i < m; i++) {
    for (let p = 0; p < k; p++) for (let j = 0; j < n; j++) data[i * n + j] += a.data[i * k + p] * b.data[p * n + j];
  }
  return { shape: [m, n], data };
}

const transposed = (a) => ({ shape: a.shape.toReversed(), data: inFortranOrder(a).data });

const identity = (n) => tensorOf([n, n], (flat) => (flat % (n + 1) === 0 ? 1 : 0));

/** One entry of a ring: the trace of its slices' product. */
function ringEntry(cores, index) {
  const slices = cores.map(({ data, shape: [left, size, right] }, n) =>
    tensorOf([left, right], (flat) => data[(Math.floor(flat / right) * size + index[n]) * right + (flat % right)]),
  );
  const { data, shape } = slices.reduce(matmul);
  return data.reduce((trace, value, flat) => (flat % (shape[0] + 1) === 0 ? trace + value : trace), 0);
}

function ringTensor(cores) {
  const shape = cores.map((core) => core.shape[1]);
  return tensorOf(shape, (flat) => ringEntry(cores, unravel(flat, shape)));
}

const dot = (a, b) => a.reduce((total, value, i) => total + value * b[i], 0);

/** ‖actual − expected‖ / ‖expected‖ of two lists; NaN if their lengths differ. */
function distance(actual, expected) {
  if (actual.length !== expected.length) return NaN;
  const difference = Array.from(actual, (value, i) => Number(value) - expected[i]);
  return Math.sqrt(dot(difference, difference) / (dot(expected, expected) || 1));
}

const allValues = (cores) => cores.flatMap(({ data }) => [...data]);

module.exports = {
  product,
  randomSource,
  unravel,
  tensorOf,
  randomTensor,
  entryAt,
  inFortranOrder,
  randomCores,
  matmul,
  transposed,
  identity,
  ringEntry,
  ringTensor,
  dot,
  distance,
  allValues,
};
