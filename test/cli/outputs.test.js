const { spawnSync } = require("node:child_process");
const { getEventListeners } = require("node:events");
const fs = require("node:fs");
const path = require("node:path");
const library = require("../..");
const { BIN, fixture, shell, trals } = require("../support/cli");
const { tempDir, tempFile } = require("../support/files");

const [TENSOR, RING] = [fixture("ripples.npy"), fixture("ring-v1")];
const FIT = ["--rank", 1, "--iterations", 1];

test.each(["scan.nii.gz", "x.TIF", "x.nc", "x.h5", "x.png", "x.npy.gz"])("nothing is written as %s", async (name) => {
  const out = tempFile("mine", name);
  for (const write of [
    () => library.decompress(fixture("ring-v1.trz"), { out }),
    () => library.reconstruct(RING, { out }),
    () => library.generate({ shape: [2, 2], rank: 1, out }),
    () => library.convert(TENSOR, { out }),
    () => library.compress(TENSOR, { maxError: 0.5, out }),
    () => library.add(RING, RING, { out }),
    () => library.writeRing(out, RING),
  ])
    await expect(write()).rejects.toMatchObject({ code: "USAGE", message: expect.stringContaining("does not write") });
  expect(fs.readFileSync(out, "utf8")).toBe("mine");
});

test("a ring goes to stdout and to a pipe as a .npz", async () => {
  const cwd = tempDir();
  const fit = `trals decompose "${TENSOR}" ${FIT.join(" ")} --checkpoint-seconds 0`;
  const line = `${fit} --out - > a.npz && ${fit} --out /dev/fd/3 3>&1 >&2 | cat > b.npz`;
  expect(shell(line, cwd).status).toBe(0);
  expect(fs.readdirSync(cwd)).toEqual(["a.npz", "b.npz"]);
  for (const name of ["a.npz", "b.npz"]) expect((await library.readRing(path.join(cwd, name))).cores).toHaveLength(3);
});

test.each([
  ["decompose", FIT],
  ["compress", ["--max-error", 0.9]],
])("%s warns when it replaces the result for another input", (command, flags) => {
  const cwd = tempDir();
  const [a, b] = [0, 1].map(() => tempFile(fs.readFileSync(TENSOR), "x.npy"));
  const said = [a, a, b].map((input) => trals([command, input, ...flags], { cwd }).stderr.includes(`result for ${a}`));
  expect(said).toEqual([false, false, true]);
});

test.each([
  ["USAGE", 2, ["decompose", TENSOR, "--rnak"]],
  ["USAGE", 2, ["decompose", TENSOR, ...FIT, "--out", "c.trz"]],
  ["USAGE", 2, ["reproduce", "b2", "--out", "paper", "--check", "--trials", 1]],
  ["ENOENT", 1, ["info", "absent.npy"]],
  ["DAMAGED", 1, ["info", tempFile(fs.readFileSync(TENSOR).subarray(0, 200), "cut.npy")]],
])("--json prints the code %s", (code, status, args) => {
  const run = trals([...args, "--json"], { cwd: tempDir() });
  const { error } = JSON.parse(run.stdout);
  expect([error.code, run.status, run.stderr]).toEqual([code, status, `trals: error: ${error.message}\n`]);
});

test("off a terminal, a long run writes plain lines unless it is quiet", () => {
  const hurry = `const t = require("node:timers"), set = t.setInterval; t.setInterval = (f, ms) => set(f, ms / 3e4);`;
  const fit = [BIN, "decompose", TENSOR, "--rank", "3", "--iterations", "200"];
  const run = (...flags) =>
    spawnSync(process.execPath, ["-r", tempFile(hurry, "hurry.js"), ...fit, ...flags], {
      cwd: tempDir(),
      encoding: "utf8",
    });
  expect(run().stderr).toMatch(/^trals: decompose, after \d+ s: sweep \d+\/200, error /m);
  expect(run("--quiet").stderr).not.toContain("after");
});

test("calls that share a signal share one listener, and remove it", async () => {
  const { signal } = new AbortController();
  const tensor = { data: Float64Array.of(1, 2, 3, 5), shape: [2, 2] };
  const calls = Array.from({ length: 60 }, () => library.decompose(tensor, { rank: 1, iterations: 1, signal }));
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  await Promise.all(calls);
  expect(getEventListeners(signal, "abort")).toHaveLength(0);
});
