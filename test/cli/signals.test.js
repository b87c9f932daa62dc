const { spawn, spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { decompose, readRing } = require("../..");
const { makeFifo } = require("../formats/helpers");
const { BIN, fixture, startNode, trals, underWay, until } = require("../support/cli");
const { tempDir } = require("../support/files");
const { allValues, distance } = require("../support/plain");

const RIPPLES = fixture("ripples.npy");

async function expectResumable(ring) {
  const { report } = await readRing(ring);
  expect(report.stopReason).toBe("interrupted");
  const resumed = await decompose(RIPPLES, { init: ring, iterations: 2 });
  const unbroken = await decompose(RIPPLES, { rank: 3, iterations: report.iterations + 2 });
  expect(distance(allValues(resumed.cores), allValues(unbroken.cores))).toBeLessThan(1e-8);
}

test.each(["SIGINT", "SIGTERM"])("a run off the terminal outlives SIGHUP; %s saves it, and ends it", async (signal) => {
  const out = path.join(tempDir(), "ring.tr");
  const { child, ended, passes } = await underWay(out);
  child.kill("SIGHUP");
  await Promise.race([passes(200), ended]);
  child.kill(signal);
  expect(await ended).toEqual({ status: null, signal, stderr: "" });
  await expectResumable(out);
});

test("a killed run leaves a checkpoint beside the earlier result, until a run has continued from it", async () => {
  const cwd = tempDir();
  const [out, checkpoint] = ["ring.tr", "ring.checkpoint.tr"].map((name) => path.join(cwd, name));
  fs.cpSync(fixture("ring-v1"), out, { recursive: true });
  const { child, ended } = await underWay(out, "--checkpoint-seconds", 0);
  await until(() => fs.existsSync(checkpoint));
  child.kill("SIGKILL");
  await ended;
  expect(await readRing(out)).toEqual(await readRing(fixture("ring-v1")));
  await expectResumable(checkpoint);

  const saved = await readRing(checkpoint);
  const run = (...flags) =>
    trals(["decompose", RIPPLES, "--out", "ring.tr", "--checkpoint-seconds", 0, ...flags], { cwd });
  expect(run("--rank", 2).stderr).toMatch(
    /ring\.checkpoint\.tr holds an unfinished fit[^]*--init ring\.checkpoint-2\.tr/,
  );
  expect(await readRing(checkpoint)).toEqual(saved);
  expect(run("--init", checkpoint)).toMatchObject({ status: 0, stderr: "" });
  expect(fs.readdirSync(cwd)).toEqual(["ring.tr"]);
});

test.each([
  ["a FIFO's reader", () => ["reconstruct", fixture("ring-v1"), "--out", makeFifo()]],
  ["a ring in a FIFO", () => ["norm", makeFifo()]],
  ["a stalled reader of stdout", () => ["generate", "--shape", "100,100,100", "--rank", 2, "--out", "-"]],
])("the first SIGTERM ends the wait for %s", async (_, args) => {
  const announce = path.join(__dirname, "../support/announce-idle.js");
  const { child } = startNode(["-r", announce, BIN, ...args()]);
  await new Promise((resolve) => child.stderr.once("data", resolve));
  child.kill("SIGTERM");
  expect(await new Promise((resolve) => child.on("exit", (_, signal) => resolve(signal)))).toBe("SIGTERM");
  child.stdout.destroy();
});

const hasScript = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

(hasScript ? describe : describe.skip)("in a pseudo-terminal", () => {
  /** Starts a bash line, in which `fit` decomposes the sample tensor. `output` is what the terminal has been sent. */
  function inTerminal(line) {
    const env = { ...process.env, NODE: process.execPath, BIN, RIPPLES, SHELL: "/bin/bash", TERM: "xterm" };
    const command = `fit() { "$NODE" "$BIN" decompose "$RIPPLES" "$@"; }; stty cols 200; ${line}`;
    const run = { cwd: tempDir(), output: "" };
    run.child = spawn("script", ["-qec", command, "/dev/null"], { cwd: run.cwd, env });
    run.child.stdout.setEncoding("utf8").on("data", (text) => (run.output += text));
    run.ended = new Promise((resolve) => run.child.on("close", resolve));
    return run;
  }

  /** The lines that stay on the screen. Any control sequence but "erase to the end of the line" stays in them too. */
  function screenOf(output) {
    const overwrite = (shown, text) =>
      text.includes("\x1b[K") ? text.replace("\x1b[K", "") : text + shown.slice(text.length);
    return output.split("\n").map((line) => line.split("\r").reduce(overwrite, ""));
  }

  test("a warning stays above the summary, and the bar goes", async () => {
    const run = inTerminal("fit --rank 4 --crop :3,:3,:3");
    await run.ended;
    expect(run.output).toContain("reading the tensor");
    const [warning, first, second] = screenOf(run.output);
    expect(warning).toMatch(/^trals: warning: The ring has 144 parameters.*--rank\.$/);
    expect([first, second]).toEqual([
      expect.stringMatching(/^ring +ripples\.tr$/),
      expect.stringMatching(/^shape +3 × 3 × 3$/),
    ]);
  });

  test("Ctrl-C saves the fit, and stops the shell's loop", async () => {
    const run = inTerminal("for n in 1 2; do fit --rank 3 --iterations $((n == 1 ? 10 ** 9 : 1)) --out $n.tr; done");
    await until(() => run.output.includes("sweep"));
    run.child.stdin.write("\x03");
    expect(await run.ended).toBe(130);
    expect(fs.readdirSync(run.cwd)).toEqual(["1.tr"]);
  });

  test("a hang-up saves the fit", async () => {
    const run = inTerminal("fit --rank 3 --iterations 1e9");
    await until(() => run.output.includes("sweep"));
    run.child.kill("SIGKILL");
    await until(() => fs.existsSync(path.join(run.cwd, "ripples.tr")));
    await expectResumable(path.join(run.cwd, "ripples.tr"));
  });
});
