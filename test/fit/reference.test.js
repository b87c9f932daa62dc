// Against results of the NumPy reference, which scripts/make_fixtures.py writes.

const { decompose, innerProduct, readRing, reconstruct, relativeError } = require("../..");
const { problems, views } = require("../../fixtures/reference/expected.json");
const { fixture } = require("../support/cli");
const { npyBytes, tempFile } = require("../support/files");
const { distance, inFortranOrder, ringTensor, tensorOf } = require("../support/plain");
const { METHODS, tuned } = require("../support/runtime");

const PATHS = {
  "in memory": {},
  "in small slabs": { slabEntries: 256 },
  "streamed from files": { slabEntries: 256, residentBytes: 0 },
};

describe.each(problems)("$name", ({ name, errors, innerProduct: expectedInner }) => {
  const [tensor, start, result] = ["tensor", "start", "cores"].map((part) => fixture(`reference/${name}-${part}.npz`));

  describe.each(Object.keys(PATHS))("%s", (path) => {
    test.each(METHODS)("%s gives the reference's cores and errors, in both memory orders", async (method) => {
      const expected = await readRing(result);
      for (const key of ["C", "F"]) {
        const options = { key, method, init: start, iterations: errors.length, threads: 1 };
        const { cores, report } = await tuned(PATHS[path], () => decompose(tensor, options));
        cores.forEach((core, n) => {
          expect(core.shape).toEqual(expected.cores[n].shape);
          expect(distance(core.data, expected.cores[n].data)).toBeLessThan(1e-8);
        });
        expect(
          distance(
            report.trace.map((entry) => entry.relativeError),
            errors,
          ),
        ).toBeLessThan(1e-10);
        expect(Math.abs(report.relativeError - errors.at(-1))).toBeLessThan(1e-11);
        expect(report.trace.map((entry) => entry.method)).toEqual(
          errors.map(() => (method === "auto" ? "ne" : method)),
        );
      }
    });
  });

  test("the inner product is NumPy's", async () => {
    expect((await innerProduct(start, result)) / expectedInner).toBeCloseTo(1, 10);
  });
});

describe.each(views)("$options", ({ options, shape, values, cropped }) => {
  const source = tensorOf([4, 5, 6], (flat) => flat);
  const fortran = inFortranOrder(source);
  const file = tempFile(
    npyBytes({ values: [...fortran.data], shape: source.shape, order: "F", dtype: "int16", bigEndian: true }),
  );

  test.each(Object.keys(PATHS))("selects what NumPy does, %s", async (path) => {
    for (const tensor of [source, fortran, file]) {
      const slabs = { ...PATHS[path], ...(path !== "in memory" && { slabEntries: 16 }) };
      // At this rank the ring holds the tensor exactly, so it shows what was fitted.
      const ring = await tuned(slabs, () =>
        decompose(tensor, { ...options, rank: 6, iterations: 3, method: "qr", threads: 1 }),
      );
      expect(ring.report).toMatchObject({
        ...options,
        ...(options.reshape && { reshape: shape }),
        shape,
        sourceShape: [4, 5, 6],
      });
      expect(distance(ringTensor(ring.cores).data, values)).toBeLessThan(1e-10);
      expect(distance((await reconstruct(ring)).data, cropped)).toBeLessThan(1e-10);
      expect(await relativeError(ring, tensor)).toBeLessThan(1e-10);
    }
  });
});
