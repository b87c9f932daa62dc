// The command under mpirun: who speaks, what each process costs, and how a job ends when something goes wrong.
const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const { gzipSync } = require("node:zlib");
const { decompose, generate, readRing, relativeError, writeRing } = require("../..");
const { BIN, fixture, until } = require("../support/cli");
const { npyBytes, tempDir, tempFile } = require("../support/files");
const { describeWith, isOpenMpi4, runJob, startJob, tralsTimes, UNBOUND } = require("../support/mpi");
const { allValues, distance, randomTensor } = require("../support/plain");

const RIPPLES = fixture("ripples.npy");
const ANNOUNCE = ["-r", path.join(__dirname, "../support/announce-process.js")];

const fit = (tensor, ...flags) => ["decompose", tensor, "--rank", 3, "--out", "ring.tr", "--mpi", ...flags];

function folderWithRing() {
  const cwd = tempDir();
  fs.cpSync(fixture("ring-v1"), path.join(cwd, "ring.tr"), { recursive: true });
  return cwd;
}

async function expectRingUntouched(cwd) {
  expect(await readRing(path.join(cwd, "ring.tr"))).toEqual(await readRing(fixture("ring-v1")));
  expect(fs.readdirSync(cwd).filter((name) => !/^(pid|costs)-/.test(name))).toEqual(["ring.tr"]);
}

/** Starts an endless fit on three processes, and resolves once it is some sweeps in. */
async function underWay(launcher, flags = []) {
  const cwd = folderWithRing();
  const env = { ...process.env, OMPI_MCA_odls_base_sigkill_timeout: "2" };
  const job = startJob([...UNBOUND, ...tralsTimes(3, fit(RIPPLES, "--iterations", 1e9, ...flags), ANNOUNCE)], {
    cwd,
    env,
    launcher,
  });
  const pidOf = (index) => {
    const file = path.join(cwd, `pid-${index}`);
    return until(() => fs.existsSync(file) && Number(fs.readFileSync(file, "utf8")));
  };
  return { ...job, cwd, pids: await Promise.all([0, 1, 2].map(pidOf)) };
}

async function expectSaved(cwd) {
  const { cores, report } = await readRing(path.join(cwd, "ring.tr"));
  expect(report).toMatchObject({ stopReason: "interrupted", processes: 3 });
  const unbroken = await decompose(RIPPLES, { rank: 3, iterations: report.iterations });
  expect(distance(allValues(cores), allValues(unbroken.cores))).toBeLessThan(1e-8);
}

describeWith("Open MPI", () => {
  test("only the first process prints and writes, and `error` measures what it wrote", async () => {
    const [cwd, elsewhere] = [tempDir(), tempDir()];
    const args = fit(RIPPLES, "--json", "--checkpoint-seconds", 0, "--quiet");
    const run = await runJob([...UNBOUND, ...tralsTimes(1, args), ":", "-wdir", elsewhere, ...tralsTimes(2, args)], {
      cwd,
    });
    expect(run).toMatchObject({ status: 0, stderr: "" });
    const report = JSON.parse(run.stdout);
    expect(report.processes).toBe(3);
    expect([cwd, elsewhere].map((folder) => fs.readdirSync(folder))).toEqual([["ring.tr"], []]);
    const { stdout } = await runJob(tralsTimes(2, ["error", "ring.tr", RIPPLES, "--mpi", "--json"]), { cwd });
    expect(JSON.parse(stdout).relativeError).toBeCloseTo(report.relativeError, 13);
  });

  test("processes with and without fused multiply-adds all do without", async () => {
    const portable = ["-n", 1, "env", "TRALS_FMA=0", process.execPath, BIN, ...fit(RIPPLES, "--method", "qr")];
    const coresWith = async (first) => {
      const cwd = tempDir();
      expect(await runJob([...UNBOUND, ...first, ":", ...portable], { cwd })).toMatchObject({ status: 0 });
      return (await readRing(path.join(cwd, "ring.tr"))).cores;
    };
    expect(await coresWith(portable.toSpliced(2, 2))).toEqual(await coresWith(portable));
  });

  (process.platform === "linux" ? test : test.skip)("each of four reads and holds a quarter", async () => {
    const cwd = tempDir();
    const costsOf = async (shape, ...flags) => {
      await generate({ shape, rank: 1, out: path.join(cwd, "x.npy") });
      await runJob(
        [...UNBOUND, ...tralsTimes(4, fit("x.npy", "--iterations", 1, "--threads", 1, ...flags), ANNOUNCE)],
        { cwd },
      );
      return [0, 1, 2, 3].map((index) => JSON.parse(fs.readFileSync(path.join(cwd, `costs-${index}.json`))));
    };
    const [fixed, costs] = [await costsOf([5, 40, 40]), await costsOf([5, 2400, 2500])];
    costs.forEach(({ read, peak }, index) => {
      const bytes = 8 * 5 * 2400 * 2500;
      expect((read - fixed[index].read) / bytes).toBeCloseTo(0.25, 2);
      expect((peak - fixed[index].peak) / bytes).toBeLessThan(0.45);
    });
  });

  const { data, shape } = randomTensor([9, 8, 7]);
  const bytes = npyBytes({ values: data, shape });
  const good = tempFile(bytes);
  const withNan = tempFile(npyBytes({ values: data.with(8 * 56 + 2 * 7 + 3, NaN), shape }));

  test.each([
    ["a NaN in one part", fit(withNan), undefined, /^trals: error: \S+ has 1 NaN entry, the first at \(8, 2, 3\)/],
    ["a file that one lacks", fit(good), fit(`${good}.gone`), /^trals: error: Process 2 on .*gone/],
    [
      "a file of another size",
      fit(good),
      fit(tempFile(Buffer.concat([bytes, bytes]))),
      /Process 2 on .* has a file of \d+ bytes, but/,
    ],
    ["another option", fit(good), fit(good, "--seed", 1), /Process 2 on .* has seed 1, but process 0 has seed 0/],
    [
      "another fill value",
      fit(good, "--missing", 1),
      fit(good, "--missing", 2),
      /has missing 2, but process 0 has missing 1/,
    ],
    ["a pipe", fit("-"), undefined, /--mpi cannot read -: a pipe/, 2],
    ["an unknown flag", fit(good, "--rnak"), undefined, /unknown option '--rnak'/, 2],
    ["an --out that cannot be written", fit(good, "--out", `${good}/ring.tr`), undefined, /ring\.tr/],
  ])("%s ends the job with one message, and the earlier ring whole", async (_, args, lastArgs, message, status = 1) => {
    const cwd = folderWithRing();
    const run = await runJob(
      [
        "--mca",
        "odls_base_sigkill_timeout",
        0,
        ...UNBOUND,
        ...tralsTimes(2, args),
        ":",
        ...tralsTimes(1, lastArgs ?? args),
      ],
      { cwd },
    );
    expect(run).toMatchObject({ status, stdout: "", said: [expect.stringMatching(message)] });
    await expectRingUntouched(cwd);
  });

  test("`error` leaves out missing entries in any part", async () => {
    const [cwd, { cores }] = [tempDir(), await decompose(good, { rank: 2 })];
    await writeRing(path.join(cwd, "ring.tr"), cores);
    const { stdout } = await runJob(
      tralsTimes(2, ["error", "ring.tr", withNan, "--missing", "nan", "--mpi", "--json"]),
      { cwd },
    );
    expect(JSON.parse(stdout).relativeError).toBeCloseTo(await relativeError(cores, withNan, { missing: "nan" }), 13);
  });

  test("a killed process ends the job, with the earlier ring whole", async () => {
    const { cwd, pids, ended } = await underWay();
    process.kill(pids[1], "SIGKILL");
    // Open MPI 5 kills the others too soon for them to speak.
    const said = isOpenMpi4 ? [expect.stringMatching(/most likely been killed/)] : [];
    expect(await ended).toMatchObject({ status: 137, said, stderr: expect.stringMatching(/rank 1 [^]*signal 9/) });
    await expectRingUntouched(cwd);
  });

  test.each([
    ["Ctrl-C for mpirun", ({ child }) => child.kill("SIGINT")],
    ["SIGTERM for the last process", ({ pids }) => process.kill(pids[2], "SIGTERM")],
  ])("%s saves the last whole sweep", async (_, stop) => {
    const job = await underWay();
    stop(job);
    expect((await job.ended).status).not.toBe(0);
    await expectSaved(job.cwd);
  });

  test.each([
    ["--fast", /^$/],
    // The ridge's path comes before the first sweep, but may be over by the time of the signal.
    ["--ridge=0.01", /^$|before the first sweep/],
  ])("Ctrl-C for one process ends all of a fit with %s", async (flag, complaint) => {
    const { ended, cwd, pids } = await underWay(undefined, [flag]);
    process.kill(pids[2], "SIGINT");
    const { status, said } = await ended;
    const errors = said.filter((line) => line.startsWith("trals: error")).join();
    expect({ status, errors }).toEqual({ status: 130, errors: expect.stringMatching(complaint) });
    // Only a process that exits by itself leaves its costs.
    expect(fs.readdirSync(cwd).filter((name) => name.startsWith("costs-"))).toHaveLength(3);
    if (errors) await expectRingUntouched(cwd);
    else expect((await readRing(path.join(cwd, "ring.tr"))).report.stopReason).toBe("interrupted");
  });

  (os.availableParallelism() > 1 ? test : test.skip)("a binding that leaves cores idle is noticed", async () => {
    const { status, said } = await runJob(["--bind-to", "hwthread", ...tralsTimes(1, fit(good))], { cwd: tempDir() });
    expect({ status, said }).toEqual({ status: 0, said: [expect.stringMatching(/bound to 1 of .* --bind-to none/)] });
  });

  test("a packed file works, with one warning", async () => {
    const { status, said } = await runJob([...UNBOUND, ...tralsTimes(2, fit(tempFile(gzipSync(bytes))))], {
      cwd: tempDir(),
    });
    expect({ status, said }).toEqual({ status: 0, said: [expect.stringMatching(/must read all of .* trals convert/)] });
  });
});

describeWith("MPICH", () => {
  test("SIGTERM for mpirun saves the last whole sweep", async () => {
    const { child, ended, cwd } = await underWay("MPICH");
    child.kill("SIGTERM");
    await ended;
    await expectSaved(cwd);
  });
});
