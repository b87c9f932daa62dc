const { spawnSync } = require("node:child_process");
const trals = require("../..");

const PLANTED = { shape: [6, 7, 8], rank: 2 };
const FIT = { rank: 2, iterations: 2 };
let tensor;
beforeAll(async () => (tensor = await trals.generate(PLANTED)));

/** What `call` returns, and its warnings about options. */
async function heard(call) {
  const all = [];
  const result = await call((message) => all.push(message));
  return { result, warnings: all.filter((message) => message.startsWith("The option")) };
}

const fitWith = (options) => heard((onWarning) => trals.decompose(tensor, { ...FIT, ...options, onWarning }));

test.each([
  ["mask", '"known" or "missing"'],
  ["max_error", '"maxError"'],
  ["max-parameters", '"maxParameters"'],
  ["maxIterations", '"iterations"'],
  ["n_iter_max", '"iterations"'],
  ["iteratoins", '"iterations"'],
  ["ranks", '"rank"'],
  ["rnak", '"rank"'],
  ["tolerance", '"tol"'],
  ["random_state", '"seed"'],
  ["onprogress", '"onProgress"'],
])("the unknown option %s is answered with %s", async (name, nearest) => {
  const { warnings } = await fitWith({ [name]: 1 });
  expect(warnings).toEqual([`The option "${name}" is unknown, and is ignored. Did you mean ${nearest}?`]);
});

test.each(["verbose", "constructor"])("%s is near no option, so all are listed", async (name) => {
  expect((await fitWith({ [name]: true })).warnings).toEqual([expect.stringContaining("options here are rank, ")]);
});

test("an unknown option that is undefined passes", async () => {
  expect((await fitWith({ mask: undefined })).warnings).toEqual([]);
});

test.each([
  ["add", (options) => trals.add(tensor.cores, tensor.cores, options)],
  ["compress", (options) => trals.compress(tensor, { maxError: 0.3, ...options })],
  ["convert", (options) => trals.convert({ data: tensor.data, shape: tensor.shape }, options)],
  ["decompress", (options) => trals.decompress(tensor.cores, options)],
  ["generate", (options) => trals.generate({ ...PLANTED, ...options })],
  ["innerProduct", (options) => trals.innerProduct(tensor.cores, tensor.cores, options)],
  ["measureError", (options) => trals.measureError(tensor.cores, tensor, options)],
  ["norm", (options) => trals.norm(tensor.cores, options)],
  ["readRing", (options) => trals.readRing("absent.tr", options).catch(() => {})],
  ["reconstruct", (options) => trals.reconstruct(tensor.cores, options)],
  ["relativeError", (options) => trals.relativeError(tensor.cores, tensor, options)],
  ["round", (options) => trals.round(tensor.cores, { maxError: 0.1, ...options })],
])("%s warns of an unknown option once, and of nothing else", async (_, call) => {
  const { warnings } = await heard((onWarning) => call({ singal: 1, onWarning }));
  expect(warnings).toEqual([expect.stringContaining('Did you mean "signal"?')]);
});

test("the warning comes before the refusal that it explains", async () => {
  const onWarning = jest.fn();
  await expect(trals.decompose(tensor, { ranks: 2, onWarning })).rejects.toThrow("No rank was given");
  await expect(trals.round(tensor.cores, { max_error: 0.1, onWarning })).rejects.toThrow("--max-error");
  expect(onWarning).toHaveBeenCalledTimes(2);
});

test.each([
  ["false", false, 1],
  ["0", false, 1],
  ["true", true, 1],
  [2, true, 1],
  [1, true, 0],
  [0, false, 0],
  [null, false, 0],
])("fast: %j is %j, with %i warnings", async (fast, isOn, count) => {
  const { result, warnings } = await fitWith({ fast });
  expect(result.report.fast !== undefined).toBe(isOn);
  expect(warnings).toEqual(Array(count).fill(expect.stringContaining(`It is taken as ${isOn}.`)));
});

test("without onWarning, the process warns", () => {
  const script = `require(process.argv[1]).generate({ shape: [3, 3], rank: 1, nosie: 1 })`;
  const { stderr, status } = spawnSync(process.execPath, ["-e", script, require.resolve("../..")], {
    encoding: "utf8",
  });
  expect(stderr).toMatch(/TralsWarning: The option "nosie" is unknown.*"noise"/);
  expect(status).toBe(0);
});
