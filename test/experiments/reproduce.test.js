const { spawn } = require("node:child_process");
const { once } = require("node:events");
const fs = require("node:fs");
const { constants } = require("node:os");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const { npyBytes, tempDir, tempFile } = require("../support/files");
const { BIN, dataFile, node, read } = require("./helpers");

const reproduce = (which, out, ...flags) => node(BIN, "reproduce", which, "--out", out, ...flags);
const resultsIn = (out) => JSON.parse(read(out, "results.json"));

describe("a run on real data", () => {
  const NAME = "a<b>&|.npy";
  const [data, out] = [dataFile([6, 5, 4], NAME), path.join(tempDir(), "new/results")];
  let first;
  beforeAll(() => void (first = reproduce("all", out, "--data", data, "--max-entries", "1", "--json")));

  test("prints the claims that it has data for, and says what it skipped", () => {
    expect(first.status).toBe(0);
    const { claims, skippedClaims } = JSON.parse(first.stdout);
    expect(claims).toContainEqual(expect.objectContaining({ id: "real-order-6-fits-worse", holds: true }));
    expect(skippedClaims.map(({ id }) => id)).toContain("same-errors");
    expect(first.stderr).toMatch(/Skipped in A-I, for --max-entries 1: 60³/);
  });

  test("keeps the file's name as text in every format", () => {
    expect(read(out, "tables.md")).toContain("| a&lt;b&gt;&amp;\\|.npy | 2 × 3 × 2 × 2 × 2 × 2 |");
    for (const name of ["index.html", "real-slice-1.svg"]) {
      expect(read(out, name)).toContain("a&#60;b&#62;&#38;|.npy");
      expect(read(out, name)).not.toContain("<b>");
    }
  });

  test("records errors that trals decompose repeats", () => {
    const run = resultsIn(out).runs.find(({ method }) => method === "qr");
    const flags = ["--rank", "3", "--method", "qr", "--out", path.join(tempDir(), "x.tr"), "--json"];
    expect(JSON.parse(node(BIN, "decompose", data, ...flags).stdout).relativeError).toBeCloseTo(run.relativeError, 12);
  });

  test.each([
    [["--seed", "1"], "--scale quick --seed 0"],
    [["--scale", "paper"], "--scale quick --seed 0"],
    [["--data", dataFile([6, 5, 4], NAME, 1)], "other contents"],
  ])("refuses to mix in other settings (%#)", (flags, message) => {
    const journal = read(out, "runs.jsonl");
    expect(reproduce("real", out, ...flags)).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
    expect(read(out, "runs.jsonl")).toBe(journal);
  });

  test("redoes only a run that a kill cut short, and adds other data to the report", () => {
    const copy = tempDir();
    const earlier = resultsIn(out).runs;
    fs.writeFileSync(path.join(copy, "runs.jsonl"), read(out, "runs.jsonl").slice(0, -20));
    expect(reproduce("real", copy, "--data", data, dataFile([5, 2], "matrix.npy")).status).toBe(0);
    const { runs, cases } = resultsIn(copy);
    expect(runs.slice(0, 11)).toEqual(earlier.slice(0, 11));
    expect(runs[11].relativeError).toBeCloseTo(earlier[11].relativeError, 12);
    expect(cases.map(({ dataset }) => dataset)).toEqual([NAME, NAME, NAME, "matrix.npy", "matrix.npy"]);
    expect(
      read(copy, "runs.jsonl")
        .trim()
        .split("\n")
        .map((line) => JSON.parse(line)),
    ).toHaveLength(1 + 2 + 20);
  });
});

test("after a kill and then Ctrl-C, it reports what is finished and leaves no temporary file", async () => {
  const [out, TMPDIR] = [tempDir(), tempDir()];
  const lines = () =>
    fs.existsSync(path.join(out, "runs.jsonl")) ? read(out, "runs.jsonl").split("\n").length - 1 : 0;
  async function stopAfter(runs, signal) {
    const args = [BIN, "reproduce", "b2", "--out", out, "--trials", "1000", "--max-entries", "30000"];
    const child = spawn(process.execPath, args, { env: { ...process.env, TMPDIR }, stdio: "ignore" });
    const exited = once(child, "exit");
    while (lines() <= runs && child.exitCode === null) await sleep(10);
    child.kill(signal);
    const [status, cause] = await exited;
    return status ?? 128 + constants.signals[cause]; // As a shell shows it.
  }
  await stopAfter(1, "SIGKILL");
  expect(await stopAfter(lines() + 2, "SIGINT")).toBe(130);
  const { interrupted, runs, cases } = resultsIn(out);
  expect(interrupted).toBe(true);
  expect(runs).toHaveLength(lines() - 1);
  expect(runs.map(({ trace }) => trace.seconds.length)).toEqual(runs.map(() => 20));
  expect(read(out, "b2-boxes-30.svg")).toContain(cases[0].label);
  expect(fs.readdirSync(TMPDIR)).toEqual([]);
});

describe("before any work, it refuses", () => {
  test.each(["index.html", "runs.jsonl", "a1-time.svg"])("a folder with someone's %s", (name) => {
    const out = path.dirname(tempFile("mine", name));
    expect(reproduce("all", out)).toMatchObject({ status: 1, stderr: expect.stringContaining(`holds ${name}`) });
    expect([fs.readdirSync(out), read(out, name)]).toEqual([[name], "mine"]);
  });

  test("a folder that holds an input", () => {
    const data = dataFile([3, 3]);
    expect(reproduce("all", path.dirname(data), "--data", data).stderr).toContain("holds the input");
  });

  test.each([
    ["NaN", 1, ["--data", tempFile(npyBytes({ values: [1, NaN, 3, 4], shape: [2, 2] }))]],
    ["no such file", 1, ["--data", path.join(tempDir(), "absent.npy")]],
    ["stdin", 2, ["--data", "-"]],
    ["--trials takes", 2, ["--trials", "0"]],
    ["--scale takes", 2, ["--scale", "huge"]],
  ])("bad options, saying %p", (message, status, flags) => {
    const out = path.join(tempDir(), "out");
    expect(reproduce("all", out, ...flags)).toMatchObject({ status, stderr: expect.stringContaining(message) });
    expect(fs.existsSync(out)).toBe(false);
  });
});

test("a plain decompose loads no library for pictures, archives or a progress bar", () => {
  const spy = tempFile(`process.on("exit", () => console.log(Object.keys(require.cache).join("\\n")));`, "spy.js");
  const flags = ["--rank", "1", "--out", path.join(tempDir(), "x.tr"), "--quiet"];
  const { stdout } = node("--require", spy, BIN, "decompose", dataFile([3, 3]), ...flags);
  expect(stdout).toMatch(/commander/);
  expect(stdout).not.toMatch(/echarts|yauzl|yazl|cli-progress/);
});
