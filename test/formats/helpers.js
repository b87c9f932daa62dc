const { execFileSync, spawn } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const fc = require("fast-check");
const { convert } = require("../..");
const { ITEM_BYTES, printable, product, range, TralsError } = require("../support/seams/base");
const {
  chooseArray,
  openArray,
  openCatalogue,
  OpenFile,
  openTensor,
  plain,
  readFully,
  toFloat64,
} = require("../support/seams/io");
const { npyBytes, tempDir } = require("../support/files");

/** All that a tensor file gives: its description, the bytes of its entries, and the warnings. */
async function readTensor(file, options) {
  const warnings = [];
  const tensor = await openTensor(file, { ...options, onWarning: (message) => warnings.push(message) });
  try {
    const { name, key, dtype, bigEndian, shape, order } = tensor;
    const { fd, offset } = await tensor.data();
    const bytes = Buffer.alloc(product(shape) * ITEM_BYTES[dtype]);
    readFully(fd, bytes, offset, name);
    return { key, dtype, bigEndian, shape, order, bytes, warnings };
  } finally {
    tensor.close();
  }
}

/** A tensor's own dtype, its shape, its values in C order, and the warnings. */
async function readValues(file, options) {
  const warnings = [];
  const { data, shape, dtype } = await convert(file, { ...options, onWarning: (message) => warnings.push(message) });
  return { dtype, shape, values: [...(await convert({ data, shape, dtype }, { dtype: "float64" })).data], warnings };
}

const opened = new Map();
afterAll(() => opened.forEach(({ file }) => file.close()));

/** As `readValues`, but a file is opened once for all its arrays, since the HDF5 library is slow to start. */
async function readArray(filePath, key) {
  if (!opened.has(filePath)) {
    const file = await OpenFile.open(filePath);
    opened.set(filePath, { file, catalogue: await openCatalogue(file, {}) });
  }
  const { file, catalogue } = opened.get(filePath);
  const { dtype, bigEndian, shape, order, data } = await openArray(file, await chooseArray(catalogue, key, filePath));
  const [{ fd, offset }, bytes] = [await data(), Buffer.alloc(product(shape) * ITEM_BYTES[dtype])];
  readFully(fd, bytes, offset, filePath);
  return {
    dtype,
    shape,
    values: (await convert({ data: toFloat64(bytes, plain(dtype, bigEndian)), shape, order })).data,
  };
}

/** A file that scripts/make_format_fixtures.py wrote, and the values of most of its arrays. */
const sample = (name) => path.join(__dirname, "../../fixtures/formats", name);
const counted = (shape) => range(product(shape)).map((i) => (37 * i) % 101);

const bytes = fc.oneof(fc.nat(255), fc.constant(255), fc.constantFrom(...Buffer.from("\0\x01\x1b\x7f 019(),'L<>")));
const edits = fc.array(
  fc.record({
    kind: fc.constantFrom("set", "set", "set", "set", "insert", "delete", "cut"),
    at: fc.noBias(fc.nat()),
    byte: bytes,
  }),
  { minLength: 1, maxLength: 3 },
);

/** Applies edits within the first `span` bytes. */
function mutate(original, list, span = Infinity) {
  return list.reduce((file, { kind, at, byte }) => {
    const position = at % Math.max(Math.min(span, file.length), 1);
    const [before, after] = [file.subarray(0, position), file.subarray(position)];
    const middle = Buffer.from(kind === "set" || kind === "insert" ? [byte] : []);
    return kind === "cut" ? before : Buffer.concat([before, middle, after.subarray(kind === "insert" ? 0 : 1)]);
  }, original);
}

async function rightOrRefused(reading, check) {
  await reading.then(check, (error) => {
    if (!(error instanceof TralsError)) throw error;
    expect(error.message).toBe(printable(error.message));
  });
}

/** The message of the TralsError that `promise` must reject with. */
async function refusal(promise) {
  await expect(promise).rejects.toBeInstanceOf(TralsError);
  return promise.catch((error) => error.message);
}

/** A ring whose entries all differ. */
const makeRing = (shape, ranks, first = 0) => ({
  cores: shape.map((size, n) => {
    const coreShape = [ranks[n], size, ranks[(n + 1) % ranks.length]];
    return { shape: coreShape, data: Float64Array.from(range(product(coreShape)), (i) => first + 1000 * n + i / 4) };
  }),
});

const coreFiles = ({ cores }, stem = "core") =>
  Object.fromEntries(cores.map(({ data, shape }, n) => [`${stem}_${n}.npy`, npyBytes({ values: data, shape })]));

function makeFolder(files) {
  const folder = path.join(tempDir(), "ring.tr");
  fs.mkdirSync(folder);
  for (const [name, bytes] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), bytes);
  return folder;
}

function makeFifo() {
  const fifo = path.join(tempDir(), "fifo");
  execFileSync("mkfifo", [fifo]);
  return fifo;
}

/** A FIFO into which `bytes` are being written. */
function fifoOf(bytes) {
  const fifo = makeFifo();
  fs.writeFile(fifo, bytes, () => {});
  return fifo;
}

/**
 * Runs `body` as an async function in a new process, where `load(name)` loads a module of dist and `args` is at hand.
 * `shell` is a bash line in which "$@" starts that process. A failure goes to stderr as "name: message".
 */
function runScript(body, { args = [], shell = 'exec "$@"', ...options } = {}) {
  const script = `
    const load = (name) => require(${JSON.stringify(path.join(__dirname, "../../dist/"))} + name);
    const args = process.argv.slice(1);
    (async () => { ${body} })().catch((error) => console.error(error.name + ": " + error.message));`;
  const child = spawn("bash", ["--norc", "-c", shell, "bash", process.execPath, "-e", script, "--", ...args], options);
  const output = { stdout: "", stderr: "" };
  for (const name of Object.keys(output)) child[name].on("data", (chunk) => (output[name] += chunk));
  const done = new Promise((resolve) => child.on("close", (status, signal) => resolve({ ...output, status, signal })));
  return Object.assign(done, { child });
}

/** Permissions do not bind root. */
const testUnlessRoot = process.getuid() === 0 ? test.skip : test;

module.exports = {
  readTensor,
  readValues,
  readArray,
  sample,
  counted,
  edits,
  mutate,
  rightOrRefused,
  fifoOf,
  refusal,
  makeRing,
  coreFiles,
  makeFolder,
  makeFifo,
  runScript,
  testUnlessRoot,
};
