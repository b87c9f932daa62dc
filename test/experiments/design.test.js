const { pendingTrials, realCases, runKey, splitMode, syntheticCases } = require("../support/seams/paper");

const casesOf = (scale, name) => syntheticCases(scale).filter(({ experiment }) => experiment === name);
const real = (shape, scale) => realCases({ name: "x.npy", shape }, scale);

test("the paper scale has the paper's sizes and trial counts", () => {
  expect(casesOf("paper", "b1").map(({ label, trials }) => `${label} × ${trials}`)).toEqual([
    "300³, rank 10 × 10",
    "500³, rank 10 × 10",
    "40⁵, rank 5 × 10",
    "60⁵, rank 5 × 10",
  ]);
  expect(casesOf("paper", "b3").map(({ shape, trials }) => [shape[0], trials])).toEqual(Array(9).fill([100, 100]));
});

test("the quick scale has B-II's hardest case at the paper's size", () => {
  const { shape, planted } = casesOf("paper", "b2").at(-1);
  expect(planted).toEqual({ kind: "collinear", level: 1 - 1e-10, noise: 1e-10 });
  expect(casesOf("quick", "b2").at(-1)).toMatchObject({ shape, planted });
});

test("every size has a trial before any has two, and finished runs are not repeated", () => {
  const cases = casesOf("paper", "a2");
  const done = { experiment: "a2", case: cases[0].label, trial: 0, method: "als" };
  const pending = pendingTrials(cases, new Map([[runKey(done), done]]));
  expect(pending.slice(0, 5).map(({ design, trial, methods }) => `${design.shape[0]} ${trial} ${methods}`)).toEqual([
    "300 0 ne",
    "500 0 als,ne",
    "40 0 als,ne",
    "60 0 als,ne",
    "300 1 als,ne",
  ]);
});

test.each([
  [1280, [32, 40]],
  [307, [17, 18]],
  [4, [2, 2]],
  [5, [2, 2]],
])("a mode of %d splits into %p", (size, factors) => expect(splitMode(size)).toEqual(factors));

test("order 6 crops prime sizes and folds column-major", () => {
  expect(real([1280, 307, 191], "paper").cases[2].view).toEqual({
    crop: "0:1280:1,0:306:1,0:190:1",
    reshape: [32, 40, 17, 18, 10, 19],
    reshapeOrder: "F",
  });
});

test.each([[[9, 8]], [[9, 8, 3]], [[8, 8, 8, 8]]])("shape %p has no order-6 case, and says so", (shape) => {
  const { cases, notes } = real(shape, "paper");
  expect(cases.map(({ rank }) => rank)).toEqual([3, 10]);
  expect(notes).toEqual([expect.stringContaining("Skipped order 6")]);
});

test("only the quick scale thins a video, and says so", () => {
  const { cases, notes } = real([720, 1280, 280], "quick");
  expect(cases[0].shape.reduce((a, b) => a * b)).toBeLessThanOrEqual(2 ** 21);
  expect(notes).toEqual([expect.stringContaining(`--crop ${cases[0].view.crop}`)]);
  expect(real([720, 1280, 280], "paper")).toMatchObject({ notes: [], cases: [{ view: { crop: undefined } }, {}, {}] });
});
