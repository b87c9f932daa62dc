const fs = require("node:fs");
const { once } = require("node:events");
const { Socket } = require("node:net");
const { Worker } = require("node:worker_threads");
const { range } = require("../support/seams/base");
const { openTensor } = require("../support/seams/io");
const { npyBytes, tempDir, tempFile, zipBytes } = require("../support/files");
const { asPlatform } = require("../support/platform");
const { makeFifo, readTensor, refusal, runScript } = require("../formats/helpers");

const npy = npyBytes({ values: range(100_000), shape: [100, 1000] });

const PRINT_SUM = `
  const tensor = await load("io/formats/tensor-file").openTensor(args[0]);
  const { fd, offset } = await tensor.data();
  const values = new Float64Array(100000);
  load("io/files/io").readFully(fd, new Uint8Array(values.buffer), offset, tensor.name);
  console.log(values.reduce((a, b) => a + b));`;
const SUM = { stdout: "4999950000\n", stderr: "", status: 0 };

/** A FIFO into which `bytes` are being written. */
function fifoOf(bytes) {
  const fifo = makeFifo();
  fs.writeFile(fifo, bytes, () => {});
  return fifo;
}

test.each([
  ["a pipe", 'cat "$FILE" | "$@" -'],
  ["a redirected file", '"$@" - < "$FILE"'],
  ["process substitution", '"$@" <(cat "$FILE")'],
])("reads from %s, and leaves no temporary file", async (_, shell) => {
  const env = { ...process.env, FILE: tempFile(npy), TMPDIR: tempDir() };
  expect(await runScript(PRINT_SUM, { shell, env })).toMatchObject(SUM);
  expect(fs.readdirSync(env.TMPDIR)).toEqual([]);
});

test("reads an archive from a socket on /dev/stdin", async () => {
  const run = runScript(PRINT_SUM, { args: ["/dev/stdin"] });
  run.child.stdin.end(zipBytes({ "x.npy": npy }, { deflate: true }));
  expect(await run).toMatchObject(SUM);
});

test("a FIFO with a second array gives the first, and a warning", async () => {
  const { bytes, warnings } = await readTensor(fifoOf(Buffer.concat([npy, npy])));
  expect(bytes.equals(npy.subarray(128))).toBe(true);
  expect(warnings).toEqual([expect.stringMatching(/bytes after its array/)]);
});

test("a pipe that ends early is refused", async () => {
  expect(await refusal(readTensor(fifoOf(npy.subarray(0, -1))))).toMatch(/expected 800000 bytes.*found 799999/);
  expect(await refusal(openTensor(fifoOf("")))).toMatch(/is empty/);
});

test("a tiny pipe that claims a terabyte is refused on opening", async () => {
  const fifo = fifoOf(npyBytes({ values: [1], shape: [1e6, 125_000] }));
  expect(await refusal(openTensor(fifo))).toMatch(/expected 1000000000000 bytes.*found 8/);
});

test("a pipe that would fill the temporary folder is refused before it does", async () => {
  const fifo = fifoOf(Buffer.concat([npyBytes({ values: [], shape: [2 ** 25, 2 ** 24] }), npy, npy]));
  expect(await refusal(readTensor(fifo))).toMatch(/of temporary space.*TMPDIR/);
});

test("a temporary file that cannot grow is reported", async () => {
  const env = { ...process.env, FILE: tempFile(npy) };
  const { stderr } = await runScript(PRINT_SUM, { shell: 'ulimit -f 64; "$@" <(cat "$FILE" 2>&-)', env });
  expect(stderr).toMatch(/^TralsError: Cannot write a temporary file in .*TMPDIR/);
});

test("a pipe is known on Windows, where isFIFO() is always false", async () => {
  const spy = jest.spyOn(fs.Stats.prototype, "isFIFO").mockReturnValue(false);
  expect((await readTensor(fifoOf(npy)).finally(() => spy.mockRestore())).shape).toEqual([100, 1000]);
});

test("a FIFO is read to its end on macOS, where the event loop does not hear of that", async () => {
  const spy = jest.spyOn(Socket.prototype, "push").mockReturnValue(true);
  const { bytes } = await asPlatform("darwin", () => readTensor(fifoOf(npy))).finally(() => spy.mockRestore());
  expect(bytes.equals(npy.subarray(128))).toBe(true);
});

test("a worker that has read and written FIFOs closes no descriptor as it ends", async () => {
  const [source, sink] = [fifoOf(npy), makeFifo()];
  const body = `
    const { parentPort, workerData: [dist, source, sink] } = require("node:worker_threads");
    (async () => {
      const bytes = await require(dist + "/io/files/input").withInput(source, (input) => input.head(Infinity));
      await require(dist + "/io/files/output").writeOutput(sink, (write) => write(bytes));
      parentPort.once("message", () => {}).postMessage("done");
    })();`;
  const worker = new Worker(body, { eval: true, workerData: [`${__dirname}/../../dist`, source, sink] });
  const [copy] = await Promise.all([fs.promises.readFile(sink), once(worker, "message")]);
  expect(copy.equals(npy)).toBe(true);
  const ours = range(32).map(() => fs.openSync(__filename, "r")); // These take the numbers that the FIFOs had.
  worker.postMessage("end");
  await once(worker, "exit");
  expect(() => ours.forEach((fd) => fs.closeSync(fd))).not.toThrow();
});

test("waiting for a FIFO's writer can be aborted", async () => {
  const opening = openTensor(makeFifo(), { signal: AbortSignal.timeout(20) });
  await expect(opening).rejects.toMatchObject({ name: "TimeoutError" });
});

test.each([
  ["after an abort", "await tensor.data(AbortSignal.timeout(20));", /^TimeoutError/],
  ["when the data are not wanted", "", /^$/],
])("a silent pipe does not keep the process alive %s", async (_, rest, stderr) => {
  const run = runScript(
    `const tensor = await load("io/formats/tensor-file").openTensor("-"); console.log(tensor.shape); ${rest}`,
  );
  run.child.stdin.write(npy.subarray(0, 1000));
  expect(await run).toMatchObject({ stdout: "[ 100, 1000 ]\n", stderr: expect.stringMatching(stderr), status: 0 });
});
