// Starts real MPI jobs, on this machine and over its loopback alone.
const { spawn, spawnSync } = require("node:child_process");
const { BIN } = require("./cli");

const launcherOf = (names, version) =>
  names.find((name) => version.test(spawnSync(name, ["--version"], { encoding: "utf8" }).stdout));

const openMpi = launcherOf(["mpirun", "mpirun.openmpi"], /Open MPI|OpenRTE/);
const mpich = launcherOf(["mpirun", "mpirun.mpich"], /HYDRA/);

// Open MPI 5 refuses the loopback for its daemons' messages, but on one machine it starts none.
const isOpenMpi4 = openMpi && launcherOf([openMpi], /\) 4\./);
const ON_ONE_MACHINE = [
  ...["--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1"],
  ...(isOpenMpi4 ? ["--mca", "oob_tcp_if_include", "lo"] : []),
];

/** The start of a command line for each way to run a job, where that is installed. */
const LAUNCHERS = {
  "Open MPI": openMpi && [openMpi, ...ON_ONE_MACHINE, "--mca", "btl", "self,vader"],
  "Open MPI over TCP": openMpi && [
    openMpi,
    ...ON_ONE_MACHINE,
    "--mca",
    "btl",
    "self,tcp",
    "--mca",
    "btl_tcp_if_include",
    "lo",
  ],
  MPICH: mpich && [mpich, "-launcher", "fork", "-iface", "lo"],
};

/** A `describe` that is skipped, saying so, without the launcher. `TRALS_NEED_MPI=1` makes its absence a failure. */
function describeWith(name, body) {
  if (LAUNCHERS[name]) return describe(`under ${name}`, body);
  if (process.env.TRALS_NEED_MPI) throw new Error(`The mpirun of ${name} is not installed.`);
  process.stderr.write(`Skipping the tests under ${name}: its mpirun is not installed.\n`);
  describe.skip(`under ${name}`, body);
}

/** Starts mpirun, and returns it with a promise of how it ended. `said` holds the lines of stderr that are from trals. */
function startJob(args, { launcher = "Open MPI", ...options } = {}) {
  const [command, ...flags] = LAUNCHERS[launcher];
  const child = spawn(command, [...flags, ...args].map(String), { stdio: ["ignore", "pipe", "pipe"], ...options });
  const output = { stdout: "", stderr: "" };
  for (const stream of Object.keys(output)) child[stream].on("data", (text) => (output[stream] += text));
  const ended = new Promise((resolve) =>
    child.on("close", (status) => resolve({ status, ...output, said: output.stderr.match(/^trals: .*/gm) ?? [] })),
  );
  return { child, output, ended };
}

const runJob = (args, options) => startJob(args, options).ended;

/** mpirun's arguments for `count` processes of the real binary. Join several with ":". */
const tralsTimes = (count, args, nodeFlags = []) => ["-n", count, process.execPath, ...nodeFlags, BIN, ...args];

const UNBOUND = ["--bind-to", "none"];

module.exports = { describeWith, startJob, runJob, tralsTimes, isOpenMpi4, UNBOUND };
