const fs = require("node:fs");
const path = require("node:path");
const { generate, readRing } = require("../..");
const { fixture, shell, trals, underWay } = require("../support/cli");
const { tempDir } = require("../support/files");

const RIPPLES = fixture("ripples.npy");

test("a kill, or a disk that fills, leaves the earlier result whole and nothing else", async () => {
  const folder = tempDir();
  const out = path.join(folder, "ring.tr");
  fs.cpSync(fixture("ring-v1"), out, { recursive: true });
  const { child, ended } = await underWay(out);
  child.kill("SIGKILL");
  await ended;
  expect(shell(`ulimit -f 4; trals decompose "${RIPPLES}" --rank 5 --iterations 1 --out ring.tr`, folder).status).toBe(
    1,
  );
  expect(fs.readdirSync(folder)).toEqual(["ring.tr"]);
  expect(await readRing(out)).toEqual(await readRing(fixture("ring-v1")));
});

test("the smallest --memory that trals accepts holds, on a tensor larger than that", async () => {
  const cwd = tempDir();
  await generate({ shape: [300, 280, 260], rank: 2, noise: 0.1, out: path.join(cwd, "x.npy") });
  const args = ["decompose", "x.npy", "--rank", 6, "--iterations", 2, "--quiet", "--memory"];
  const bound = Number(/--memory (\d+)M\./.exec(trals([...args, "1M"], { cwd }).stderr)[1]);
  expect(bound * 2 ** 20).toBeLessThan(fs.statSync(path.join(cwd, "x.npy")).size);

  fs.writeFileSync(path.join(cwd, "peak.js"), 'process.on("exit", () => console.log(process.resourceUsage().maxRSS));');
  // Without the `exit`, bash would become Node, and pass on the peak that it inherited from the test runner.
  const { status, stdout } = shell(`TMPDIR=. "$NODE" -r ./peak.js "$BIN" ${args.join(" ")} ${bound}M; exit $?`, cwd);
  expect(status).toBe(0);
  expect(parseInt(stdout) / 1024).toBeLessThan(bound);
  expect(fs.readdirSync(cwd).sort()).toEqual(["peak.js", "x.npy", "x.tr"]);
});
