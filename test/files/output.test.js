const { execFileSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { generate } = require("../..");
const { checkFileTarget, writeOutput } = require("../support/seams/io");
const { tempDir, tempFile } = require("../support/files");
const { makeFifo, makeFolder, runScript, testUnlessRoot } = require("../formats/helpers");

const text = (file) => fs.readFileSync(file, "utf8");
const siblings = (file) => fs.readdirSync(path.dirname(file));
const writeNew = (write) => write(Buffer.from("new"));

function linkTo(file, link = fs.symlinkSync) {
  const alias = path.join(tempDir(), "alias");
  link(file, alias);
  return alias;
}

describe("checkFileTarget", () => {
  const check =
    (file, ...inputs) =>
    () =>
      checkFileTarget(file, inputs, "--out");

  test("takes a new file, an earlier output and /dev/null", () => {
    const input = tempFile("input");
    for (const file of [`${input}.new`, tempFile("earlier"), "/dev/null"]) expect(check(file, input)).not.toThrow();
  });

  test("refuses a folder and a missing parent", () => {
    expect(check(tempDir())).toThrow(/^--out .* is a folder/);
    expect(check(`${tempDir()}/new/`)).toThrow(/is a folder/);
    expect(check(path.join(tempDir(), "absent/x.npy"))).toThrow(/absent, which does not exist/);
    expect(check(path.join(tempFile(""), "x.npy"))).toThrow(/is a file, not a folder|does not exist/);
  });

  testUnlessRoot("refuses an unwritable parent", () => {
    const folder = tempDir();
    fs.chmodSync(folder, 0o500);
    expect(check(path.join(folder, "x.npy"))).toThrow(/permission denied/);
  });

  test("refuses an input under any name", () => {
    const input = tempFile("input");
    for (const alias of [input, linkTo(input), linkTo(input, fs.linkSync)]) {
      expect(check(alias, "absent", input)).toThrow(/would overwrite the input/);
      expect(check(input, alias)).toThrow(/would overwrite the input/);
    }
  });

  test("refuses the file behind stdin", async () => {
    const env = { ...process.env, FILE: tempFile("input") };
    const body = `load("io/files/output").checkFileTarget(args[0], ["-"], "--plot");`;
    const { stderr } = await runScript(body, { shell: '"$@" "$FILE" < "$FILE"', env });
    expect(stderr).toMatch(/--plot .* would overwrite the input stdin/);
  });

  test("refuses any file in an input ring", () => {
    const ring = makeFolder({ "core_0.npy": "core" });
    expect(check(linkTo(path.join(ring, "core_0.npy"), fs.linkSync), ring)).toThrow(/would overwrite/);
    expect(check(path.join(ring, "new.npy"), linkTo(ring))).toThrow(/inside the input ring/);
    expect(check(`${ring}.npy`, ring)).not.toThrow();
  });
});

describe("writeOutput", () => {
  test("replaces a file only at the end, and keeps its permissions", async () => {
    const file = tempFile("earlier", "長".repeat(85));
    fs.chmodSync(file, 0o660);
    await writeOutput(file, async (write) => {
      await writeNew(write);
      expect(text(file)).toBe("earlier");
      await writeNew(write);
    });
    expect([text(file), fs.statSync(file).mode & 0o777, siblings(file).length]).toEqual(["newnew", 0o660, 1]);
  });

  test.each([
    ["a failure", 'throw new Error("no luck");', /no luck/],
    ["an exit", "process.exit();", /^$/],
    ["a full disk", "await write(Buffer.alloc(1e5));", /^TralsError: Cannot write .*out\.npy/],
  ])("%s leaves the earlier file and nothing else", async (_, trouble, message) => {
    const file = tempFile("earlier", "out.npy");
    const body = `await load("io/files/output").writeOutput(args[0], async (write) => { await write(Buffer.from("new")); ${trouble} });`;
    expect((await runScript(body, { args: [file], shell: 'ulimit -f 1; "$@"' })).stderr).toMatch(message);
    expect([text(file), siblings(file)]).toEqual(["earlier", ["out.npy"]]);
  });

  test("what a kill leaves is removed by the next write", async () => {
    const file = tempFile("earlier", "out.npy");
    await runScript(`await load("io/files/output").writeOutput(args[0], () => process.kill(process.pid, 9));`, {
      args: [file],
    });
    expect([text(file), siblings(file).length]).toEqual(["earlier", 2]);
    await writeOutput(file, writeNew);
    expect(siblings(file)).toEqual(["out.npy"]);
  });

  test("what another host left is removed once it is old", async () => {
    const file = tempFile("earlier", "out.npy");
    const [stale, fresh] = ["old", "new"].map((tag) => `.out.npy.trals-partial-elsewhere-1-${tag}`);
    for (const name of [stale, fresh]) fs.writeFileSync(path.join(path.dirname(file), name), "");
    fs.utimesSync(path.join(path.dirname(file), stale), new Date(0), new Date(Date.now() - 2 * 3600_000));
    await writeOutput(file, writeNew);
    expect(siblings(file)).toEqual([fresh, "out.npy"]);
  });

  test("writes through a link, even one that leads nowhere yet", async () => {
    for (const file of [tempFile("earlier"), path.join(tempDir(), "absent")]) {
      const link = linkTo(file);
      await writeOutput(link, writeNew);
      expect([text(file), fs.readlinkSync(link)]).toEqual(["new", file]);
    }
  });

  test("writes into a FIFO once it has a reader", async () => {
    const fifo = makeFifo();
    const [, received] = await Promise.all([writeOutput(fifo, writeNew), fs.promises.readFile(fifo, "utf8")]);
    expect([received, fs.statSync(fifo).isFIFO()]).toEqual(["new", true]);
  });

  test("a FIFO that its reader closes early is a failure", async () => {
    const fifo = makeFifo();
    const writing = writeOutput(fifo, (write) => write(Buffer.alloc(1e6)));
    await Promise.all([
      expect(writing).rejects.toThrow(/^Cannot write .*fifo: its reader closed it/),
      fs.promises.open(fifo).then((reader) => reader.close()),
    ]);
  });

  const WRITE_LETTERS = `
    const bytes = new Uint8Array(new SharedArrayBuffer(300000));
    await load("io/files/output").writeOutput("-", async (write) => {
      for (const letter of Buffer.from("abc")) await write(bytes.fill(letter));
    });`;

  test.each([
    ["a slow pipe", '"$@" | (sleep 0.2; cat)'],
    ["a file", '"$@" > out; cat out'],
  ])("stdout, as %s, gets each state of a reused shared buffer", async (_, shell) => {
    const { stdout } = await runScript(WRITE_LETTERS, { shell, cwd: tempDir() });
    expect(stdout === [..."abc"].map((letter) => letter.repeat(300_000)).join("")).toBe(true);
  });

  test("a closed stdout is explained", async () => {
    expect((await runScript(WRITE_LETTERS, { shell: '"$@" | head -c 1' })).stderr).toMatch(
      /^TralsError: .*stdout: its reader/,
    );
  });
});

test.each([
  ["/dev/stderr", 2],
  ["/dev/fd/3", 3],
])("%s is appended to if it was opened so, and its file is not replaced", (name, number) => {
  const log = tempFile("earlier, ");
  const fd = fs.openSync(log, "a");
  const body = `require(process.argv[1]).writeOutput("${name}", (write) => write(Buffer.from("new")))`;
  const stdio = Array(4).fill("ignore").with(number, fd);
  execFileSync(process.execPath, ["-e", body, require.resolve("../../dist/io/files/output")], { stdio });
  fs.closeSync(fd);
  expect(text(log)).toBe("earlier, new");
});

test.each(["slide.svs", "stack.LSM", "map.gtiff", "cells.h5ad"])(
  "%s names a format, so it gets no .npy",
  async (name) => {
    const out = tempFile("mine", name);
    await expect(generate({ shape: [2, 2], rank: 1, out })).rejects.toThrow(/does not write a tensor as/);
    expect(text(out)).toBe("mine");
  },
);
