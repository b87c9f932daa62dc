// The library as a guest in other programs.
const { spawnSync } = require("node:child_process");
const path = require("node:path");
const esbuild = require("esbuild");
const ts = require("typescript");
const trals = require("../..");
const { makeFifo, makeRing } = require("../formats/helpers");
const { fixture, ROOT } = require("../support/cli");
const { tempDir, tempFile } = require("../support/files");

const { decompose, generate, innerProduct, measureError, norm, readRing, reconstruct, writeRing } = trals;
const [RING, RIPPLES] = [fixture("ring-v1"), fixture("ripples.npy")];

afterEach(() => jest.restoreAllMocks());

test("an abort reaches calls that wait their turn, and the later ones still wait theirs", async () => {
  const [first, waiting] = [new AbortController(), new AbortController()];
  let fit;
  await new Promise(
    (onProgress) => (fit = decompose(RIPPLES, { rank: 3, iterations: 1e9, signal: first.signal, onProgress })),
  );
  const options = { signal: waiting.signal };
  const calls = [
    decompose(RIPPLES, { rank: 2, ...options }),
    generate({ shape: [4, 4], rank: 1, ...options }),
    reconstruct(RING, options),
    norm(RING, options),
    innerProduct(RING, RING, options),
    readRing(makeFifo(), options),
  ];
  const order = [];
  const last = norm(RING).then(() => order.push("last"));
  setTimeout(() => waiting.abort("enough"), 50);
  expect((await Promise.allSettled(calls)).map(({ reason }) => reason)).toEqual(calls.map(() => "enough"));
  first.abort();
  await Promise.all([fit.then(() => order.push("first")), last]);
  expect(order).toEqual(["first", "last"]);
});

test("cores may be reused as soon as the call returns", async () => {
  const [out, ring] = [path.join(tempDir(), "ring.tr"), makeRing([3, 4], [2, 2])];
  const expected = await innerProduct(ring, ring);
  const calls = [innerProduct(ring, ring), writeRing(out, ring)];
  for (const { data } of ring.cores) data.fill(0);
  expect((await Promise.all(calls))[0]).toBe(expected);
  expect((await readRing(out)).cores).toEqual(makeRing([3, 4], [2, 2]).cores);
});

test("a checkpoint is the fit so far, with its scale and its crop", async () => {
  const tensor = await generate({ shape: [6, 7, 8], rank: 2, noise: 0.1 });
  tensor.data.forEach((value, i) => (tensor.data[i] = value * 1e40));
  const [options, seen] = [{ rank: 2, crop: ":5" }, []];
  await decompose(tensor, {
    ...options,
    iterations: 3,
    checkpointSeconds: 0,
    onCheckpoint: (soFar) => seen.push(soFar),
  });
  expect(seen.map(({ report }) => report.trace.length)).toEqual([1, 2, 3]);
  expect(seen[1].report).toMatchObject({ crop: ":5", stopReason: "interrupted" });
  expect((await measureError(seen[1], tensor)).relativeError).toBeCloseTo(seen[1].report.relativeError, 9);
});

test.each([
  ["no options", () => generate()],
  ["null options", () => reconstruct(RING, null)],
  ["a path that is no string", () => readRing(5)],
  ["a path with a NUL", () => writeRing("a\0b", makeRing([2, 2], [1, 1]))],
  ["an out that is no string", () => reconstruct(RING, { out: 1 })],
  ["a signal that is none", () => norm(RING, { signal: new AbortController() })],
  ["a callback that is none", () => decompose(RIPPLES, { rank: 1, onProgress: true })],
])("%s rejects with a UsageError", (_, call) => expect(call()).rejects.toBeInstanceOf(trals.UsageError));

test("timers that are plain numbers, as under jsdom, do no harm", async () => {
  jest.spyOn(globalThis, "setTimeout").mockReturnValue(1);
  expect(await norm(RING)).toBeGreaterThan(0);
});

test.each([
  ["cjs", `require(${JSON.stringify(ROOT)}).norm(${JSON.stringify(RING)}).then(console.log);`],
  ["esm", `import { norm } from ${JSON.stringify(ROOT)}; console.log(await norm(${JSON.stringify(RING)}));`],
])("bundled into an app as %s, it names the remedy", async (format, contents) => {
  const outfile = path.join(tempDir(), format === "cjs" ? "app.cjs" : "app.mjs");
  const stdin = { contents, resolveDir: ROOT };
  await esbuild.build({ stdin, bundle: true, platform: "node", format, outfile, logLevel: "error" });
  expect(spawnSync(process.execPath, [outfile], { encoding: "utf8" }).stderr).toMatch(
    /: trals cannot run .*--external:trals.*\n +at /,
  );
});

test("the types promise data only where there will be some, and take a Float16Array", () => {
  const program = tempFile(
    `import { decompose, generate, reconstruct, type GenerateOptions, type ReconstructOptions } from ${JSON.stringify(ROOT)};
    export async function check(reading: ReconstructOptions, making: GenerateOptions): Promise<void> {
      (await reconstruct("ring")).data satisfies Float64Array;
      (await reconstruct("ring", { dtype: "uint8" })).data.length;
      (await generate({ shape: [2, 2], rank: 1 })).data satisfies Float64Array;
      // @ts-expect-error
      (await reconstruct("ring", reading)).data.length;
      // @ts-expect-error
      (await generate(making)).data.length;
      await decompose({ data: new Float16Array(4), shape: [2, 2] }, { rank: 1 });
    }
    declare global { interface AbortSignal {} }`,
    "program.ts",
  );
  const options = { strict: true, noEmit: true, lib: ["lib.esnext.d.ts"], types: [], module: ts.ModuleKind.Node16 };
  const compiled = ts.createProgram([program], options);
  const faults = ts.getPreEmitDiagnostics(compiled, compiled.getSourceFile(program));
  expect(faults.map(({ messageText }) => messageText)).toEqual([]);
});
