const { logTicks, STYLES, tracePlot } = require("../support/seams/paper");

const traceOf = (errors, methodAt = () => "ne") =>
  errors.map((relativeError, i) => ({ iteration: i + 1, method: methodAt(i), relativeError, seconds: (i + 1) / 8 }));

const textsOf = (svg) => [...svg.matchAll(/<text[^>]*>([^<]*)<\/text>/g)].map(([, text]) => text);

describe("logTicks", () => {
  test.each([
    ["many decades", [3e-15, 0.9]],
    ["one decade", [0.039, 0.4]],
    ["a narrow range", [0.27, 0.31]],
    ["a narrow range of tiny values", [2.7e-12, 3.1e-12]],
    ["values apart by rounding alone", [0.3, 0.3 + 1e-15]],
    ["one power of ten", [1]],
    ["values above 1", [0.5, 4114]],
  ])("encloses %s in a few ticks with distinct labels", (_, data) => {
    const { values, label } = logTicks(data);
    expect(values[0]).toBeGreaterThan(0);
    expect(values[0]).toBeLessThanOrEqual(data[0]);
    expect(values.at(-1)).toBeGreaterThanOrEqual(data.at(-1));
    expect(values.length).toBeGreaterThanOrEqual(3);
    expect(values.length).toBeLessThanOrEqual(8);
    expect(values.map((value) => Number(label(value)))).toEqual(values);
    expect(Math.max(...values.map((value) => label(value).length))).toBeLessThan(10);
  });
});

describe("tracePlot", () => {
  test("labels its axes, with readable ticks on a narrow range", () => {
    const texts = textsOf(tracePlot(traceOf([0.31, 0.28, 0.27]), "x.npy"));
    expect(texts).toEqual(expect.arrayContaining(["x.npy", "sweep", "time (s)", "relative error", "0.28", "0.3"]));
  });

  test("spaces decades equally", () => {
    const svg = tracePlot(traceOf([1, 1e-2, 1e-4]), "x");
    const [, ...heights] = /<path d="M\S+ (\S+)L\S+ (\S+)L\S+ (\S+)" fill="none"[^>]*#0072b2/.exec(svg).map(Number);
    expect(heights[1] - heights[0]).toBeGreaterThan(50);
    expect(heights[2] - heights[1]).toBeCloseTo(heights[1] - heights[0], 0);
  });

  test.each([[[]], [[0.5]], [[0]], [[0.5, 0, 0]], [[NaN, Infinity, 0.1]]])(
    "draws errors %p as a static picture",
    (errors) => {
      const svg = tracePlot(traceOf(errors), "x");
      expect(textsOf(svg)).toContain("relative error");
      expect(svg).not.toMatch(/NaN|Infinity|undefined|@keyframes/);
      expect(svg.includes("left out")).toBe(errors.some((error) => error === 0 || !Number.isFinite(error)));
    },
  );

  test("shows both methods of a run that changes part-way, and no other", () => {
    const svg = tracePlot(
      traceOf([0.5, 0.1, 1e-5, 1e-9], (i) => (i < 2 ? "ne" : "qr")),
      "x",
    );
    expect(Object.keys(STYLES).filter((method) => svg.includes(STYLES[method].color))).toEqual(["ne", "qr"]);
  });

  test.each([
    ["a<b>&|.npy", "a&lt;b&gt;&amp;|.npy"],
    ["{a|b} {c}.npy", "{a|b} {c}.npy"],
    ["bell\x07.npy", "bell\\u0007.npy"],
  ])("keeps the title %p as text", (title, written) => {
    expect(textsOf(tracePlot(traceOf([0.5]), title))).toContain(written);
  });
});
