const { leftSingular, qr, rangeBasis, solve, transpose } = require("../support/seams/core");
const { distance, identity, matmul, randomTensor, tensorOf, transposed } = require("../support/plain");
const { get, inRuntime, put } = require("../support/runtime");

// Below, at and past one and two blocks of 16.
const SIZES = [1, 2, 15, 16, 17, 32, 33, 50];

const gram = (a) => matmul(transposed(a), a);
const belowDiagonal = ({ data, shape }) => [...data].filter((_, flat) => Math.floor(flat / shape[1]) > flat % shape[1]);
const lowRank = (m, n, rank) => matmul(randomTensor([m, rank], 3), randomTensor([rank, n], 4));
const expectClose = (actual, expected, tolerance = 1e-13) =>
  expect(distance(actual.data, expected.data)).toBeLessThan(tolerance);

test("QR multiplies back, with orthonormal Q and triangular R, for tall, wide and deficient matrices", () =>
  inRuntime(() => {
    const matrices = SIZES.flatMap((m) => SIZES.map((n) => randomTensor([m, n], m + n)));
    for (const a of [...matrices, lowRank(400, 40, 3), tensorOf([30, 20], () => 1), tensorOf([5, 3], () => 0)]) {
      const factors = qr(put(a));
      const [q, r] = [get(factors.q), get(factors.r)];
      expectClose(matmul(q, r), a);
      expectClose(gram(q), identity(Math.min(...a.shape)));
      expect(belowDiagonal(r).every((value) => value === 0)).toBe(true);
    }
  }));

test.each(SIZES)("Cholesky and both substitutions at size %i", (n) =>
  inRuntime(() => {
    const s = gram(randomTensor([3 * n + 2, n]));
    const u = solve.cholesky(put(s));
    expectClose(gram(get(u)), s);
    expect(belowDiagonal(get(u)).every((value) => value === 0)).toBe(true);
    for (const columns of [1, 8, 11]) {
      const x = randomTensor([n, columns], 5);
      const [upper, lower] = [put(matmul(get(u), x)), put(matmul(transposed(get(u)), x))];
      solve.substituteBack(u, upper);
      solve.substituteForward(transpose(u), lower);
      expectClose(get(upper), x);
      expectClose(get(lower), x);
    }
  }),
);

test("Cholesky gives up on an indefinite matrix", () =>
  inRuntime(() => expect(solve.cholesky(put({ shape: [2, 2], data: [1, 2, 2, 1] }))).toBeUndefined()));

test("the condition estimate sees a small singular value that no diagonal entry shows", () =>
  inRuntime(() => {
    // With 1 on the diagonal and −1 above it, σ_min is 3·2⁻ⁿ, and the Frobenius norm is √(n(n + 1)/2).
    const n = 30;
    const u = tensorOf([n, n], (flat) => (flat % (n + 1) === 0 ? 1 : flat % n > flat / n ? -1 : 0));
    expect(solve.conditionOf(put(u)) / ((Math.sqrt((n * (n + 1)) / 2) * 2 ** n) / 3)).toBeCloseTo(1, 2);
  }));

test.each([
  [40, 20, 7],
  [20, 40, 17],
  [6, 6, 1],
])("a %i × %i system of rank %i gets its minimum-norm solution", (m, n, rank) =>
  inRuntime(() => {
    const a = lowRank(m, n, rank);
    expect(rangeBasis(put(a), 1e-13).shape).toEqual([m, rank]);
    // Of all solutions, the one in A's row space has the least norm.
    const x = matmul(transposed(a), randomTensor([m, 3], 9));
    const b = matmul(a, x);
    expectClose(get(solve.solveMinimumNorm(put(a), put(b), 1e-13)), x, 1e-11);
    expectClose(get(solve.factorSymmetric(put(gram(a))).solve(put(matmul(transposed(a), b)))), x, 1e-9);
    const { q, r } = qr(put(a));
    expectClose(get(solve.solveTriangular(r, put(matmul(transposed(get(q)), b)))), x, 1e-11);
  }),
);

test.each([
  [5, 9],
  [17, 17],
  [9, 4],
])("the SVD of a %i × %i matrix diagonalises A·Aᵀ", (m, n) =>
  inRuntime(() => {
    const a = randomTensor([m, n]);
    const { vectors, values } = leftSingular(put(a));
    expectClose(gram(get(vectors)), identity(m));
    expect(values).toEqual(values.toSorted((x, y) => y - x));
    const diagonal = tensorOf([m, m], (flat) => (flat % (m + 1) === 0 ? values[flat % m] ** 2 : 0));
    expectClose(gram(matmul(transposed(a), get(vectors))), diagonal);
  }),
);
