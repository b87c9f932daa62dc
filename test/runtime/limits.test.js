const path = require("node:path");
const threads = require("node:worker_threads");
const { decompose } = require("../..");
const { allowanceOf, availableMemory } = require("../support/seams/runtime");
const { runScript } = require("../formats/helpers");
const { fixture, ROOT, shell } = require("../support/cli");
const { tempDir } = require("../support/files");
const { tuned } = require("../support/runtime");

const RIPPLES = fixture("ripples.npy");
const SMALL_SLABS = { slabEntries: 2 ** 15, millisecondsBeforeWorkers: 0 };
const GIB = 2 ** 30;

afterEach(() => jest.restoreAllMocks());

test("the caller's own memory does not count as free", () => {
  jest.spyOn(process.memoryUsage, "rss").mockReturnValue(1000 * GIB);
  expect(allowanceOf({}, Infinity, 0).memory).toBeLessThan(availableMemory() + GIB);
});

test("processes on one host share its free memory", () => {
  expect(allowanceOf({ sharers: 8 }, Infinity, 0).memory).toBeLessThan(availableMemory() / 8 + GIB / 8);
});

test("workers that cannot start are done without", async () => {
  const fit = (count) => tuned(SMALL_SLABS, () => decompose(RIPPLES, { rank: 3, iterations: 30, threads: count }));
  const { Worker } = threads;
  const spy = jest
    .spyOn(threads, "Worker")
    .mockImplementationOnce(() => new Worker('throw new Error("EMFILE")', { eval: true }))
    .mockImplementation(() => {
      throw new Error("EAGAIN");
    });
  expect((await fit(4)).cores).toEqual((await fit(1)).cores);
  expect(spy).toHaveBeenCalledTimes(2);
});

test("on Windows the memory grows as it is needed, and the workers see all of it", async () => {
  const body = `
    Object.defineProperty(process, "platform", { value: "win32" });
    const { Memory } = WebAssembly;
    let memory;
    WebAssembly.Memory = function (sizes) { return (memory = new Memory(sizes)); };
    const { parallel, hasRoomFor, withRuntime } = load("runtime/runtime");
    const { markInWorker, TestWorker } = require(args[0]);
    require("node:worker_threads").Worker = TestWorker;
    load("index");
    await withRuntime({ serial: 0, task: 0 }, { threads: 2 }, async () => {
      for (const bytes of [0, 2 ** 28]) {
        hasRoomFor(bytes + 8);
        const mark = load("runtime/heap").allocate(bytes + 8) + bytes;
        const marks = load("runtime/heap").float64sAt(mark, 1);
        while (!marks[0]) await parallel(markInWorker, 20, { mark });
        console.log(memory.buffer.byteLength / 2 ** 20 - bytes / 2 ** 20 <= 128);
      }
    });`;
  const run = await runScript(body, { args: [path.join(ROOT, "test/support/test-jobs.js")] });
  expect(run).toMatchObject({ stdout: "true\ntrue\n", stderr: "" });
});

(process.platform === "linux" ? describe : describe.skip)("under ulimit", () => {
  const FIT = `
    Object.assign(load("runtime/tuning").tuning, ${JSON.stringify(SMALL_SLABS)});
    const { report } = await load("index").decompose(args[0], { rank: 3, iterations: 10, threads: 40 });
    console.log(report.relativeError);`;

  test.each([
    "ulimit -v 12200000",
    "ulimit -d 1000000",
    "ulimit -n 40",
    ...(process.allowedNodeEnvironmentFlags.has("--disable-wasm-trap-handler")
      ? ["ulimit -v 3000000; export NODE_OPTIONS=--disable-wasm-trap-handler"]
      : []),
  ])("%s, forty threads are cut down to what fits", async (limit) => {
    const { report } = await tuned(SMALL_SLABS, () => decompose(RIPPLES, { rank: 3, iterations: 10, threads: 1 }));
    const run = await runScript(FIT, { args: [RIPPLES], shell: `${limit}; "$@"` });
    expect(run).toMatchObject({ stdout: `${report.relativeError}\n`, stderr: "" });
  });

  test("-n, an HDF5 file that cannot get its thread names that limit", async () => {
    for (const spare of [2, 3]) {
      const body = `
        const { openSync, closeSync } = require("node:fs");
        const { decompose } = load("index");
        await decompose(args[0], { rank: 1, iterations: 1 });
        const held = [];
        try { for (;;) held.push(openSync(args[0])); } catch { held.slice(0, ${spare}).forEach((fd) => closeSync(fd)); }
        await decompose(args[1], { rank: 1 });`;
      const files = [RIPPLES, fixture("formats/refused.h5")];
      const { stderr } = await runScript(body, { args: files, shell: 'ulimit -n 64; "$@"' });
      expect(stderr).toMatch(/^TralsError: The HDF5 library .*`ulimit -n`/);
    }
  });

  test("-d, a run that cannot fit names that limit", () => {
    const { stderr } = shell(`ulimit -d 800000; trals decompose "${RIPPLES}" --rank 64`, tempDir());
    expect(stderr).toMatch(/^trals: error: .*`ulimit -d`, at 782M/);
  });

  test("-v, a reservation that fails names both remedies", async () => {
    const body = `WebAssembly.Memory = function () { throw new RangeError(); }; ${FIT}`;
    const { stderr } = await runScript(body, { args: [RIPPLES], shell: 'ulimit -v 4000000; "$@"' });
    expect(stderr).toMatch(/^TralsError: .*`ulimit -v` to 1[12]G.*--disable-wasm-trap-handler/);
  });
});
