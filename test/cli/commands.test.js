const fs = require("node:fs");
const path = require("node:path");
const { readRing } = require("../..");
const { BIN, fixture, ROOT, shell, trals, tralsJson } = require("../support/cli");
const { npyBytes, tempDir, tempFile } = require("../support/files");
const { distance, ringTensor } = require("../support/plain");

const RIPPLES = fixture("ripples.npy");

test("decompose writes <stem>.tr with the report that --json prints, and the error is that of the files", async () => {
  const cwd = tempDir();
  const report = tralsJson(
    ["decompose", RIPPLES, "--rank", "2,3,4,2", "--method", "qrne", "--iterations", 3, "--seed", 4],
    { cwd },
  );
  expect(fs.readdirSync(path.join(cwd, "ripples.tr")).sort()).toEqual([
    "core_0.npy",
    "core_1.npy",
    "core_2.npy",
    "report.json",
  ]);
  const ring = await readRing(path.join(cwd, "ripples.tr"));
  expect(ring.report).toEqual(report);
  const parameters = 64 * 6 + 48 * 12 + 40 * 8;
  expect(report).toMatchObject({
    formatVersion: 1,
    shape: [64, 48, 40],
    ranks: [2, 3, 4],
    method: "qrne",
    seed: 4,
    iterations: 3,
    stopReason: "iterations",
    parameters,
    compressionRatio: (64 * 48 * 40) / parameters,
  });
  const pixels = [...fs.readFileSync(RIPPLES).subarray(128)];
  expect(report.relativeError).toBeCloseTo(distance(ringTensor(ring.cores).data, pixels), 12);
});

test("the summary goes to stdout, --quiet prints nothing, and a ring continues in place", () => {
  const cwd = tempDir();
  const first = trals(["decompose", RIPPLES, "--rank", 2, "--crop", "-9:,:8", "--out", "my ring 環.npz"], { cwd });
  expect(first).toMatchObject({
    status: 0,
    stderr: "",
    stdout: expect.stringMatching(/shape +9 × 8 × 40\n[^]*relative error +0\.\d+/),
  });
  const again = [
    "decompose",
    RIPPLES,
    "--init",
    "my ring 環.npz",
    "--out",
    "my ring 環.npz",
    "--iterations",
    1,
    "--quiet",
  ];
  expect(trals(again, { cwd })).toMatchObject({ status: 0, stdout: "", stderr: "" });
  expect(tralsJson(["info", "my ring 環.npz"], { cwd })).toMatchObject({
    kind: "ring",
    shape: [9, 8, 40],
    ranks: [2, 2, 2],
    crop: "-9:,:8",
  });
});

test("the commands compose through pipes", () => {
  const cwd = tempDir();
  const json = (line) => JSON.parse(shell(`${line} --json`, cwd).stdout);
  const fitted = json(
    "trals generate --shape 9,10,11 --rank 2 --noise 0.1 --out - --cores truth.tr | tee x.npy | trals decompose - --rank 2",
  );
  expect(json("trals error stdin.tr <(cat x.npy)").relativeError).toBeCloseTo(fitted.relativeError, 14);
  expect(json("trals reconstruct truth.tr --out - | trals error truth.tr -").relativeError).toBeLessThan(1e-15);
  expect(json("trals reconstruct truth.tr --slice 0,2: --dtype int16 --out - | trals info -")).toMatchObject({
    shape: [8, 11],
    dtype: "int16",
  });
  expect(json("trals inner truth.tr truth.tr").innerProduct / json("trals norm truth.tr").norm ** 2).toBeCloseTo(1, 13);
});

test("a closed stdout ends the run quietly, and the cores are still written", async () => {
  const cwd = tempDir();
  const { status, stderr } = shell(
    "trals generate --shape 200,200,200 --rank 2 --out - --cores t.tr | head -c 10 > /dev/null",
    cwd,
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
  expect((await readRing(path.join(cwd, "t.tr"))).report.shape).toEqual([200, 200, 200]);
});

test.each([
  [["decompose", "absent.npy", "--rank", 2], 1, /absent\.npy.*no such file/],
  [["decompose", __filename, "--rank", 2], 1, /text/],
  [["decompose", tempFile(npyBytes({ values: [1, 2], shape: [2] })), "--rank", 2], 1, /order 1.*--reshape/],
  [["decompose", RIPPLES, "--rank", 2, "--metod", "qr"], 2, /unknown option '--metod'.*--method/],
  [["decompose", RIPPLES, "--rank", "10x"], 2, /--rank takes whole numbers from 1, not 10x.*--rank 5/],
  [["decompose", RIPPLES, "--rank", 2, "--tol", ""], 2, /--tol takes/],
  [["decompose", RIPPLES, "--rank", 2, "--plot", "errors.png"], 2, /\.svg/],
  [["decompose", RIPPLES, "--rank", 2, "--init", "absent.tr"], 1, /absent\.tr/],
  [["decompose"], 2, /missing required argument/],
  [["reconstruct", fixture("ring-v1"), "--out", "-", "--json"], 2, /both write to stdout/],
  [
    ["generate", "--shape", "4,4", "--rank", 3, "--kind", "collinear", "--level", 0.5, "--out", "x.npy"],
    2,
    /--shape 9,9/,
  ],
  [["generate", "--shape", "4,4", "--rank", 2, "--kind", "student", "--out", "x.npy"], 2, /needs --level/],
  [["factorise"], 2, /unknown command/],
])("%j exits with %i, one line and no output", (args, expectedStatus, message) => {
  const cwd = tempDir();
  const { status, stdout, stderr } = trals(args, { cwd });
  expect({ status, stdout, files: fs.readdirSync(cwd) }).toEqual({
    status: expectedStatus,
    stdout: args.includes("--json") ? expect.stringContaining('"error"') : "",
    files: [],
  });
  expect(stderr).toMatch(/^trals: error: [^\n]+\n$/);
  expect(stderr).toMatch(message);
});

test("--out never replaces the input or a foreign folder, and says so before any sweep", () => {
  const input = tempFile(fs.readFileSync(RIPPLES));
  for (const out of [input, path.dirname(input)]) {
    expect(trals(["decompose", input, "--rank", 2, "--iterations", 1e9, "--out", out], { timeout: 60000 }).status).toBe(
      1,
    );
    expect(fs.readFileSync(input).equals(fs.readFileSync(RIPPLES))).toBe(true);
  }
});

test("--help has examples", () => {
  expect(trals(["decompose", "--help"])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Examples:\n +trals decompose/),
  });
});

test("a copy that was not built says how to build it", () => {
  const root = tempDir();
  fs.cpSync(BIN, path.join(root, "bin/trals.js"));
  expect(shell(`"$NODE" bin/trals.js`, root)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/npm run prepare/),
  });
  fs.cpSync(path.join(ROOT, "index.js"), path.join(root, "index.js"));
  expect(shell(`"$NODE" --input-type=module -e 'import { decompose } from "./index.js"'`, root).stderr).toMatch(
    /^Error: .*not built.*npm run prepare/m,
  );
});

test("--plot writes an SVG in which the file's name stays text", () => {
  const cwd = tempDir();
  const input = tempFile(fs.readFileSync(RIPPLES), "a<b>&|.npy");
  expect(trals(["decompose", input, "--rank", 2, "--plot", "errors.svg"], { cwd }).status).toBe(0);
  expect(fs.readFileSync(path.join(cwd, "errors.svg"), "utf8")).toMatch(/^<svg[^]*a&lt;b&gt;&amp;\|\.npy/);
});

test("compress writes <stem>.trz, which decompress, error, add and round all take", () => {
  const cwd = tempDir();
  const { bytes, relativeError, ranks } = tralsJson(["compress", RIPPLES, "--max-error", 0.2], { cwd });
  expect(fs.statSync(path.join(cwd, "ripples.trz")).size).toBe(bytes);
  expect(tralsJson(["error", "ripples.trz", RIPPLES], { cwd }).relativeError).toBeCloseTo(relativeError, 3);
  const frame = tralsJson(["decompress", "ripples.trz", "--slice", ":,:,7", "--out", "frame.npy"], { cwd });
  expect(frame).toMatchObject({ shape: [64, 48], dtype: "uint8" });
  const sum = tralsJson(["add", "ripples.trz", "ripples.trz", "--weights", "-1,3", "--out", "sum.tr"], { cwd });
  expect(sum.ranks).toEqual(ranks.map((rank, n) => (n === 0 ? rank : 2 * rank)));
  expect(tralsJson(["round", "sum.tr", "--max-error", 1e-10, "--out", "sum.tr"], { cwd }).ranks).toEqual(ranks);
});
