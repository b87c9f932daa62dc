// What needs no MPI to check: how a tensor and a host are shared out, and what is refused.
const fc = require("fast-check");
const { boxAt, boxCount, boxesOfRun, divide } = require("../support/seams/core");
const { choicesOf } = require("../support/seams/front");
const { bindingWarning, shareOfHost } = require("../support/seams/runtime");
const { fixture, trals } = require("../support/cli");
const { tempDir } = require("../support/files");
const { product, unravel } = require("../support/plain");

const SETTINGS = { seed: 15, numRuns: 100 };
const shapes = fc.array(fc.integer({ min: 1, max: 6 }), { minLength: 1, maxLength: 4 });

/** The offsets of a box's entries in a dense tensor, in order. */
const offsetsIn = (shape, box) =>
  Array.from({ length: product(box.shape) }, (_, flat) =>
    unravel(flat, box.shape).reduce((offset, index, axis) => offset * shape[axis] + box.start[axis] + index, 0),
  );

const countFrom = (first, length) => Array.from({ length }, (_, step) => first + step);

test("the parts hold each entry once, and no process needs two", () =>
  fc.assert(
    fc.property(shapes, fc.integer({ min: 1, max: 40 }), (shape, processes) => {
      const grid = divide(shape, processes);
      expect(boxCount(grid)).toBeLessThanOrEqual(processes);
      const offsets = countFrom(0, boxCount(grid)).flatMap((index) => offsetsIn(shape, boxAt(grid, index)));
      expect(offsets.sort((a, b) => a - b)).toEqual(countFrom(0, product(shape)));
    }),
    SETTINGS,
  ));

test.each([
  [[464, 464, 464], 4, [116, 464, 464]],
  [[5, 1000, 1000], 4, [5, 250, 1000]],
  [[2, 2, 2], 100, [1, 1, 1]],
  [[100, 100, 100], 200, [1, 50, 100]],
  [[10772, 10772, 10772], 1024, [116, 980, 10772]],
])("%j on %i processes is cut into parts of %j", (shape, processes, extents) => {
  expect(divide(shape, processes).extents).toEqual(extents);
});

test("the boxes of a run hold its entries, in order", () =>
  fc.assert(
    fc.property(shapes, fc.nat(), fc.nat(), (shape, from, length) => {
      const first = from % product(shape);
      const count = 1 + (length % (product(shape) - first));
      const boxes = [...boxesOfRun(shape, first, count)];
      expect(boxes.flatMap((box) => offsetsIn(shape, box))).toEqual(countFrom(first, count));
      expect(boxes.length).toBeLessThan(2 * shape.length);
    }),
    SETTINGS,
  ));

const seat = (host, cores) => ({ host, kernel: host, cores, hostCores: 4 });

test("processes share what their own host has, and only the cores that they are bound to", () => {
  const seats = [seat("a", [0]), seat("a", [1]), seat("b", [0]), seat("b", [0]), seat("b", [0])];
  expect(seats.map((each) => shareOfHost(each, seats).sharers)).toEqual([2, 2, 3, 3, 3]);
  const unbound = [seat("a", [0, 1, 2, 3]), seat("a", [0, 1, 2, 3])];
  expect([
    shareOfHost(unbound[0], unbound, 8),
    shareOfHost(unbound[0], unbound, 2),
    shareOfHost(seats[2], seats, 8),
  ]).toEqual([2, 1, 1].map((threads) => expect.objectContaining({ threads })));
});

test("a binding is worth a warning only if it wastes cores, or is too tight for --threads", () => {
  const halves = [seat("a", [0, 1]), seat("a", [2, 3])];
  expect(bindingWarning(halves)).toBeUndefined();
  expect(bindingWarning(halves, 2)).toBeUndefined();
  expect(bindingWarning(halves, 4)).toMatch(/bound to 2 of its 4 cores, so its 4 threads/);
  expect(bindingWarning([...halves, seat("b", [0])])).toMatch(/on b is bound to 1 of its 4 cores, so 3 will stay idle/);
});

test.each([
  [{ rank: undefined, maxError: 0.1 }, "--max-error"],
  [{ rank: undefined, maxParameters: 100 }, "--max-parameters"],
  [{ init: "svd" }, "--init svd"],
  [{ init: "spectral" }, "--init spectral"],
  [{ method: "sampled" }, "--method sampled"],
  [{ method: "als" }, "--method als"],
])("--mpi refuses %j", (options, flag) => {
  expect(() => choicesOf({ rank: 2, mpi: true, ...options })).toThrow(`--mpi cannot be combined with ${flag}: `);
});

const fitWith = (variables, ...flags) =>
  trals(["decompose", fixture("ripples.npy"), "--rank", 3, "--quiet", ...flags], {
    cwd: tempDir(),
    env: { ...process.env, ...variables },
  });

test("without a library, --mpi says what to install", () => {
  const { status, stderr } = fitWith({ TRALS_MPI_LIBRARY: "no-such-libmpi.so" }, "--mpi");
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringMatching(/^trals: error: .*openmpi-bin.*\n$/) });
});

test.each([
  [{ OMPI_COMM_WORLD_SIZE: "4", OMPI_COMM_WORLD_RANK: "0" }, /^trals: warning: 4 processes .* Add --mpi/],
  [{ SLURM_STEP_NUM_TASKS: "2", SLURM_PROCID: "0" }, /^trals: warning: 2 processes .* Add --mpi/],
  [{ OMPI_COMM_WORLD_SIZE: "4", OMPI_COMM_WORLD_RANK: "1" }, /^$/],
  [{ SLURM_NTASKS: "4", SLURM_PROCID: "0" }, /^$/],
])("without --mpi, the first of several processes warns: %j", (variables, warning) => {
  expect(fitWith(variables)).toMatchObject({ status: 0, stderr: expect.stringMatching(warning) });
});
