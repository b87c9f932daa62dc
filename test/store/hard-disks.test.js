// Rings on file systems that refuse things, and among other readers and writers.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { readRing, writeRing } = require("../..");
const { checkFileSpace, keepRing, writeOutput } = require("../support/seams/io");
const { makeRing, refusal } = require("../formats/helpers");
const { tempDir, tempFile } = require("../support/files");
const { asPlatform } = require("../support/platform");

const earlier = makeRing([2, 2, 2, 2], [1, 2, 1, 2], 0.5);
const ring = makeRing([4, 50, 6], [2, 3, 2]);
const coresAt = async (target) => (await readRing(target)).cores;
const siblings = (target) => fs.readdirSync(path.dirname(target));
const keptIn = async (writing) => /The result is kept in (.*) instead\.$/.exec(await refusal(writing))[1];

afterEach(() => jest.restoreAllMocks());

/** Calls `before` ahead of each call of a function of fs, which fails if that returns an error's code. */
function intercept(syscall, before) {
  const real = fs[syscall];
  jest.spyOn(fs, syscall).mockImplementation((...args) => {
    const code = before(...args);
    if (typeof code === "string") throw Object.assign(new Error(code), { code, syscall });
    return real(...args);
  });
}

async function withEarlier(name) {
  const target = path.join(tempDir(), name);
  await writeRing(target, earlier);
  return target;
}

describe.each(["ring.tr", "ring.npz"])("%s", (name) => {
  test.each([
    ["renameSync", "EXDEV"],
    ["renameSync", "EBUSY"],
    ["fsyncSync", "EINVAL"],
    ["fsyncSync", "ENOTSUP"],
  ])("is written and replaced where every %s gives %s", async (syscall, code) => {
    intercept(syscall, () => code);
    const target = await withEarlier(name);
    await writeRing(target, ring);
    expect([await coresAt(target), siblings(target)]).toEqual([ring.cores, [name]]);
  });

  test("is kept beside the earlier one if the rename fails for good", async () => {
    const target = await withEarlier(name);
    intercept("renameSync", () => "EIO");
    const kept = [await keptIn(writeRing(target, ring)), await keptIn(writeRing(target, ring))];
    expect(kept).toEqual([".rescued.", ".rescued-2."].map((label) => target.replace(/\.(?=\w+$)/, label)));
    expect([await coresAt(target), await coresAt(kept[0])]).toEqual([earlier.cores, ring.cores]);
  });

  test("is kept on another disk if its own is full", async () => {
    const [target, home] = [await withEarlier(name), tempDir()];
    jest.spyOn(os, "homedir").mockReturnValue(home);
    for (const syscall of ["mkdirSync", "openSync"])
      intercept(syscall, (file, flags) => !String(file).startsWith(home) && (flags ?? "wx") === "wx" && "ENOSPC");
    const kept = await keptIn(writeRing(target, ring));
    expect([path.dirname(kept), await coresAt(kept)]).toEqual([home, ring.cores]);
    expect([await coresAt(target), siblings(target)]).toEqual([earlier.cores, [name]]);
  });

  test("is kept if something else has taken its place during the fit", async () => {
    const target = tempFile("precious", name);
    expect(await coresAt(await keptIn(keepRing(target, ring)))).toEqual(ring.cores);
    expect(fs.readFileSync(target, "utf8")).toBe("precious");
  });

  test("is renamed again on Windows while a scanner holds it", async () => {
    const target = await withEarlier(name);
    const before = fs.statSync(target).ino;
    let refusals = 2;
    intercept("renameSync", () => refusals-- > 0 && "EPERM");
    await asPlatform("win32", () => writeRing(target, ring));
    expect(await coresAt(target)).toEqual(ring.cores);
    expect(fs.statSync(target).ino).not.toBe(before);
  });

  test("is synced before its rename, and its folder after", async () => {
    const [target, steps] = [path.join(tempDir(), name), []];
    intercept("fsyncSync", (fd) => steps.push(fs.fstatSync(fd).ino));
    intercept("renameSync", () => steps.push("rename"));
    await writeRing(target, ring);
    const files = name.endsWith(".tr") ? fs.readdirSync(target).map((file) => path.join(target, file)) : [];
    const inodeOf = (file) => fs.statSync(file).ino;
    expect(steps).toEqual([...[...files, target].map(inodeOf), "rename", inodeOf(path.dirname(target))]);
  });

  test("is the last of several that are written at once", async () => {
    const target = path.join(tempDir(), name);
    await Promise.all([earlier, earlier, ring].map((each) => writeRing(target, each)));
    expect([await coresAt(target), siblings(target)]).toEqual([ring.cores, [name]]);
  });
});

test("a file that appears in the earlier ring's folder during the fit stays there", async () => {
  const target = await withEarlier("ring.tr");
  fs.writeFileSync(path.join(target, "notes.txt"), "");
  await keepRing(target, ring);
  expect(await coresAt(target)).toEqual(ring.cores);
  expect(fs.readdirSync(target)).toEqual(["core_0.npy", "core_1.npy", "core_2.npy", "notes.txt", "report.json"]);
});

test("a folder that is filled file by file lacks its first core until it is whole", async () => {
  const [target, seen] = [await withEarlier("ring.tr"), []];
  intercept("renameSync", (from) => (from === target ? "EXDEV" : seen.push(fs.existsSync(`${target}/core_0.npy`))));
  await writeRing(target, ring);
  expect(seen).toEqual([false, false, false, false]);
});

test("a reader that moves the earlier folder back between the two renames does no harm", async () => {
  const target = await withEarlier("ring.tr");
  let renames = 0;
  intercept(
    "renameSync",
    () => ++renames === 2 && fs.renameSync(path.join(target, "../.ring.tr.trals-earlier"), target),
  );
  await writeRing(target, ring);
  expect([await coresAt(target), siblings(target)]).toEqual([ring.cores, ["ring.tr"]]);
});

test("a reader never mixes the cores of two rings", async () => {
  const [target, next] = [await withEarlier("ring.tr"), path.join(tempDir(), "ring.tr")];
  const later = makeRing([2, 2, 2, 2], [1, 2, 1, 2], 7);
  await writeRing(next, later);
  let opened = 0;
  intercept("openSync", (file) => {
    if (!file.endsWith("core_2.npy") || ++opened !== 2) return;
    fs.renameSync(target, `${target}.old`);
    fs.renameSync(next, target);
  });
  expect(await coresAt(target)).toEqual(later.cores);
});

test("a tensor's file is kept if it cannot take its name", async () => {
  const file = tempFile("earlier", "out.npy");
  intercept("renameSync", (_, to) => to === file && "EIO");
  const kept = await keptIn(writeOutput(file, (write) => write(Buffer.from("new"))));
  expect([file, kept].map((each) => fs.readFileSync(each, "utf8"))).toEqual(["earlier", "new"]);
});

test("a disk that reports no room at all is not believed", () => {
  const check = () => checkFileSpace(path.join(tempDir(), "x.npy"), 1e6, "Ask for less");
  const report = jest.spyOn(fs, "statfsSync");
  report.mockReturnValue({ blocks: 1000, bavail: 0, bsize: 4096 });
  expect(check).not.toThrow();
  report.mockReturnValue({ blocks: 1000, bavail: 1, bsize: 4096 });
  expect(check).toThrow(/has 4K free/);
});
