const { faultsOf, judge, meanSeconds, outcomesOf, realCases, syntheticCases } = require("../support/seams/paper");
const { read, ROOT } = require("./helpers");

const CASES = [...syntheticCases("quick"), ...realCases({ name: "x.npy", shape: [20, 20, 20] }, "quick").cases];

/** A run as the paper would have it. */
function paperRun({ experiment, label, shape, rank, planted }, method) {
  const suffers = method === "ne" && planted?.noise === 1e-10;
  const seconds = { als: 8, ne: 4, qr: 2, qrne: 1 }[method] * shape[0];
  const relativeError = (suffers ? 1 : 0.01) * (shape.length / rank);
  return { experiment, case: label, trial: 0, method, relativeError, trace: { seconds: [seconds], exact: [false] } };
}

const RUNS = CASES.flatMap((design) => design.methods.map((method) => paperRun(design, method)));
const verdicts = (runs) => judge(outcomesOf(CASES, runs));

const worse = (factor) => (run) => ({ ...run, relativeError: run.relativeError * factor });
const slower = (run) => ({ ...run, trace: { ...run.trace, seconds: [run.trace.seconds[0] * 3] } });

test("every claim holds on results like the paper's, and is in the manual", () => {
  const { claims, skippedClaims } = verdicts(RUNS);
  expect(skippedClaims).toEqual([]);
  expect(claims.filter(({ holds, reason }) => !holds || reason)).toEqual([]);
  for (const { id } of claims) expect(read(ROOT, "docs/paper.md")).toContain(`\`${id}\``);
});

test.each([
  ["same-errors", /^b1 qr /, worse(1.00001)],
  ["same-errors", /^a2 als /, worse(NaN)],
  ["ne-faster-than-als", /^a2 ne /, slower],
  ["ne-saving-grows", /^a1 als 60³/, slower],
  ["qrne-faster-than-qr", /^b1 qrne /, slower],
  ["mild-cases-alike", /^b3 ne .*1e-1, η = 1e-4/, worse(1.2)],
  ["collinear-qr-more-accurate-than-ne", /^b2 ne 100³/, worse(0.015)],
  ["collinear-qrne-as-accurate-as-qr", /^b2 qrne 100³/, worse(2.1)],
  ["student-qr-more-accurate-than-ne", /^b3 ne 100³/, worse(0.015)],
  ["student-qrne-as-accurate-as-qr", /^b3 qrne 100³/, worse(2.1)],
  ["real-same-errors", /^real als /, worse(1.00001)],
  ["real-qr-and-qrne-faster-than-ne", /^real qr /, slower],
  ["real-low-rank-fits-worse", /^real .*rank 10/, worse(4)],
  ["real-order-6-fits-worse", /^real .*order 6/, worse(0.4)],
])("only %s fails, with a reason, when the runs %p change", (id, which, change) => {
  const runs = RUNS.map((run) => (which.test(`${run.experiment} ${run.method} ${run.case}`) ? change(run) : run));
  const failed = verdicts(runs).claims.filter(({ holds }) => !holds);
  expect(failed).toMatchObject([{ id, holds: false, reason: expect.stringContaining("It fails in") }]);
});

test("a trial that some method has not finished is no evidence", () => {
  const { claims, skippedClaims } = verdicts(RUNS.filter(({ method }) => method !== "ne"));
  expect(claims).toEqual([]);
  expect(skippedClaims.map(({ id }) => id)).toContain("same-errors");
});

test("A-I's time leaves out the sweeps that measured their error", () => {
  const trials = [[{ method: "ne", trace: { seconds: [1, 4, 14], exact: [false, false, true] } }]];
  expect(meanSeconds({ experiment: "a1", trials }, "ne")).toBe(2);
  expect(meanSeconds({ experiment: "a2", trials }, "ne")).toBe(14);
});

describe("--check", () => {
  const { claims } = verdicts(RUNS);
  const faults = (fields) => faultsOf({ interrupted: false, partial: [], claims, skippedClaims: [], ...fields });

  test("passes whatever the timings, and without the experiments that were not asked for", () => {
    expect(faults({ claims: claims.map((claim) => ({ ...claim, holds: claim.kind === "accuracy" })) })).toEqual([]);
    expect(faults(judge([], { asked: ["a1"], hasData: false }))).toEqual([]);
  });

  test.each([
    ["same-errors no longer holds", { claims: claims.map((each) => ({ ...each, holds: each.id !== "same-errors" })) }],
    ["same-errors has no verdict", judge([], { asked: ["a2"], hasData: false })],
    ["stopped early", { interrupted: true }],
    ["b2 is half-finished", { partial: ["b2"] }],
  ])("fails with %p", (fault, fields) => {
    expect(faults(fields)).toEqual([expect.stringContaining(fault)]);
  });
});

test("a claim without runs says whether they were asked for", () => {
  const reasons = (request) =>
    Object.fromEntries(judge([], request).skippedClaims.map(({ id, reason }) => [id, reason]));
  expect(reasons({ asked: ["b2", "real"], hasData: false })).toMatchObject({
    "same-errors": "not asked for",
    "mild-cases-alike": "skipped: too few runs",
    "real-same-errors": "skipped: no data",
  });
});
