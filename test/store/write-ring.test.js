const fs = require("node:fs");
const path = require("node:path");
const npyjs = require("npyjs");
const { checkRingTarget, keepRing, readRing, writeRing } = require("../support/seams/io");
const { tempDir, tempFile, zipBytes } = require("../support/files");
const { coreFiles, makeFolder, makeRing, refusal, runScript, testUnlessRoot } = require("../formats/helpers");

const earlier = makeRing([2, 2, 2, 2], [1, 2, 1, 2], 0.5);
const ring = makeRing([4, 50, 6], [2, 3, 2]);
const essentials = { formatVersion: 1, shape: [4, 50, 6], ranks: [2, 3, 2] };
const coresAt = async (target) => (await readRing(target)).cores;
const siblings = (target) => fs.readdirSync(path.dirname(target));

/** Copies a ring to `target` in a new process, after running `prelude` there. */
function writeElsewhere(target, { prelude = "", ...options }) {
  const body = `
    const { readRing, writeRing } = load("io/rings/ring-file");
    ${prelude}
    await writeRing(args[1], await readRing(args[0]));`;
  return runScript(body, { args: [makeFolder(coreFiles(ring)), target], ...options });
}

async function withEarlier(name) {
  const target = path.join(tempDir(), name);
  await writeRing(target, earlier);
  return target;
}

describe.each(["ring.tr", "ring.npz"])("%s", (name) => {
  test("is written under missing parents, with its report", async () => {
    const target = path.join(tempDir(), "a", "b", name);
    await writeRing(`${target}/`, { ...ring, report: { shape: undefined, relativeError: NaN, trace: [Infinity] } });
    expect(await readRing(target)).toEqual({ ...ring, report: { ...essentials, relativeError: null, trace: [null] } });
    expect(fs.statSync(target).isFile()).toBe(name.endsWith(".npz"));
  });

  test("replaces a longer ring through a link, and leaves nothing else", async () => {
    const target = await withEarlier(name);
    const link = path.join(tempDir(), name);
    fs.symlinkSync(target, link);
    await writeRing(link, ring);
    expect(await readRing(target)).toEqual({ ...ring, report: essentials });
    expect([siblings(target), fs.readlinkSync(link)]).toEqual([[name], target]);
  });

  test("stays whole when the disk fills", async () => {
    const target = await withEarlier(name);
    expect((await writeElsewhere(target, { shell: 'ulimit -f 1; "$@"' })).stderr).toMatch(/^TralsError: Cannot write/);
    expect([await coresAt(target), siblings(target)]).toEqual([earlier.cores, [name]]);
  });

  test("is not replaced by a ring that could not be read back", async () => {
    const target = await withEarlier(name);
    expect(await refusal(writeRing(target, makeRing([2, 2], [1, 1], NaN)))).toMatch(/core_0 .* NaN/);
    expect(await refusal(writeRing(target, { ...ring, report: { ranks: [9, 9, 9] } }))).toMatch(/"ranks"/);
    expect(await coresAt(target)).toEqual(earlier.cores);
  });

  test("does not replace a file that is no ring", async () => {
    const target = tempFile("precious", name);
    expect(await refusal(writeRing(target, ring))).toMatch(/^Will not replace/);
    expect(fs.readFileSync(target, "utf8")).toBe("precious");
  });
});

test("npyjs reads the cores of an empty folder that was filled", async () => {
  const target = tempDir();
  const data = new Float64Array(new SharedArrayBuffer(8 * 301), 8);
  data.set(ring.cores[1].data);
  await writeRing(target, { cores: ring.cores.with(1, { data, shape: [3, 50, 2] }) });
  const core = npyjs.parse(Uint8Array.from(fs.readFileSync(path.join(target, "core_1.npy"))).buffer);
  expect(core).toMatchObject({ dtype: "f8", fortranOrder: false, ...ring.cores[1] });
  expect(fs.readdirSync(target)).toEqual(["core_0.npy", "core_1.npy", "core_2.npy", "report.json"]);
});

test("an archive has the same bytes in every time zone", async () => {
  const [east, west] = await Promise.all(
    ["Asia/Tokyo", "America/Lima"].map(async (TZ) => {
      const target = path.join(tempDir(), "ring.npz");
      await writeElsewhere(target, { env: { ...process.env, TZ } });
      return fs.readFileSync(target);
    }),
  );
  expect(east).toEqual(west);
});

describe("a folder's replacement", () => {
  const beforeRename = (count, action) => `
    const files = require("node:fs"), { renameSync } = files;
    let renames = 0;
    files.renameSync = (from, to) => { if (++renames === ${count}) ${action}; renameSync(from, to); };`;
  const killedAt = (count) => ({ prelude: beforeRename(count, "process.kill(process.pid, 9)") });

  test.each([
    [1, earlier],
    [2, earlier],
    [3, ring],
  ])("killed before rename %i leaves a whole ring, and the next write tidies up", async (count, expected) => {
    const target = await withEarlier("ring.tr");
    expect((await writeElsewhere(target, killedAt(count))).signal).toBe("SIGKILL");
    expect(await coresAt(target)).toEqual(expected.cores);
    expect(fs.existsSync(target)).toBe(true);
    await writeRing(target, ring);
    expect(siblings(target)).toEqual(["ring.tr"]);
  });

  test("that fails after a kill still brings the earlier ring back", async () => {
    const target = await withEarlier("ring.tr");
    await writeElsewhere(target, killedAt(2));
    expect(fs.existsSync(target)).toBe(false);
    const { stderr } = await writeElsewhere(target, { prelude: beforeRename(3, 'throw new Error("no luck")') });
    expect([stderr, siblings(target)]).toEqual(["Error: no luck\n", ["ring.tr"]]);
    expect(await coresAt(target)).toEqual(earlier.cores);
  });
});

test("the stale files of file managers do not stop a replacement", async () => {
  const stale = { ".DS_Store": "", "Thumbs.db": "", "desktop.ini": "", "._core_0.npy": "" };
  const zipped = zipBytes({ ...coreFiles(earlier), "__MACOSX/._core_0.npy": "" });
  for (const target of [
    makeFolder({ ...coreFiles(earlier), ...stale }),
    makeFolder(stale),
    tempFile(zipped, "a.npz"),
  ]) {
    await writeRing(target, ring);
    expect(await coresAt(target)).toEqual(ring.cores);
  }
});

test("unnamed arrays that chain are replaced only by a run that starts from them", async () => {
  const cubes = coreFiles(makeRing([8, 8], [8, 8]), "arr");
  for (const target of [tempFile(zipBytes(cubes), "mine.npz"), makeFolder(cubes)]) {
    expect(await refusal(writeRing(target, ring))).toMatch(/^Will not replace .*arr_0/);
    await keepRing(target, ring, target);
    expect(await coresAt(target)).toEqual(ring.cores);
  }
});

describe("checkRingTarget refuses", () => {
  const files = coreFiles(earlier);
  const archiveOf = (members) => tempFile(zipBytes(members), "ring.npz");

  test.each([
    ["something else too", { ...files, "notes.txt": "" }, /holds notes\.txt/],
    ["cores that do not chain", { ...files, "core_1.npy": files["core_0.npy"] }, /do not chain/],
    ["only a report", { "report.json": "{}" }, /no core_0/],
    ["a later version", { ...files, "report.json": '{"formatVersion": 2}' }, /formatVersion/],
  ])("a folder or archive with %s", async (_, members, message) => {
    for (const store of [makeFolder, archiveOf])
      expect(await refusal(checkRingTarget(store(members), []))).toMatch(message);
  });

  test("an input, even one that is a ring or lies in one", async () => {
    const [archive, folder] = [archiveOf(files), makeFolder(files)];
    const link = path.join(tempDir(), "x.npy");
    fs.symlinkSync(path.join(folder, "core_2.npy"), link);
    expect(await refusal(checkRingTarget(archive, [archive]))).toMatch(/destroy the input/);
    expect(await refusal(checkRingTarget(folder, [archive, link]))).toMatch(/destroy the input .*x\.npy/);
    await checkRingTarget(folder, [archive]);
  });

  test("an empty path and a path below a file", async () => {
    expect(await refusal(checkRingTarget("", []))).toMatch(/no such file/);
    expect(await refusal(checkRingTarget(path.join(tempFile(""), "a/ring.tr"), []))).toMatch(/is a file, not a folder/);
  });

  test("the current folder", async () => {
    expect((await writeElsewhere(".", { cwd: tempDir() })).stderr).toMatch(/the current folder.*ring\.tr/);
  });

  testUnlessRoot("an unwritable parent", async () => {
    const folder = tempDir();
    fs.chmodSync(folder, 0o500);
    expect(await refusal(checkRingTarget(path.join(folder, "a/ring.tr"), []))).toMatch(/permission denied/);
  });
});
