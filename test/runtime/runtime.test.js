const fs = require("node:fs");
const os = require("node:os");
const path = require("node:path");
const threads = require("node:worker_threads");
const { decompose } = require("../..");
const { plannerFor } = require("../support/seams/core");
const {
  allowedCores,
  availableMemory,
  availableThreads,
  hostCores,
  parallel,
  withRuntime,
} = require("../support/seams/runtime");
const { fixture } = require("../support/cli");
const { failInWorker, TestWorker } = require("../support/test-jobs");
const { tempDir } = require("../support/files");

afterEach(() => jest.restoreAllMocks());

test.each([
  ["throw", /worker thread failed: RangeError: out of luck/],
  ["exit", /worker thread failed: it exited with status 3/],
])("a worker's %s ends the job with a message, and the next run works", async (how, message) => {
  jest.spyOn(threads, "Worker").mockImplementation(TestWorker);
  const job = () => parallel(failInWorker, 5000, { how });
  await expect(withRuntime({ serial: 0, task: 0 }, { threads: 2 }, job)).rejects.toThrow(message);
  expect((await decompose(fixture("ripples.npy"), { rank: 4, threads: 2 })).report.relativeError).toBeLessThan(0.3);
});

describe("a container's limits", () => {
  function fakeRoot(files) {
    const root = tempDir();
    for (const [name, text] of Object.entries(files)) {
      fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
      fs.writeFileSync(path.join(root, name), text);
    }
    return root;
  }

  test("are found on an ancestor in cgroup v2", () => {
    const root = fakeRoot({
      "proc/self/cgroup": "0::/pod/job\n",
      "sys/fs/cgroup/pod/job/cpu.max": "max 100000\n",
      "sys/fs/cgroup/pod/job/memory.max": "max\n",
      "sys/fs/cgroup/pod/cpu.max": "50000 100000\n",
      "sys/fs/cgroup/pod/memory.max": "3000000\n",
      "sys/fs/cgroup/pod/memory.stat": "anon 600000\nfile 1900000\nshmem 400000\n",
    });
    expect([availableThreads(root), availableMemory(root)]).toEqual([1, 2000000]);
  });

  test("are found at the mount's root in cgroup v1", () => {
    const root = fakeRoot({
      "proc/self/cgroup": "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc\n",
      "sys/fs/cgroup/cpu/cpu.cfs_quota_us": "100000\n",
      "sys/fs/cgroup/cpu/cpu.cfs_period_us": "100000\n",
      "sys/fs/cgroup/memory/memory.limit_in_bytes": "5000000\n",
      "sys/fs/cgroup/memory/memory.stat": "cache 900\nshmem 10\ntotal_rss 100\ntotal_shmem 50\n",
    });
    expect([availableThreads(root), availableMemory(root)]).toEqual([1, 4999850]);
  });

  test("tell the cores that a process is bound to from those of its allocation", () => {
    const root = fakeRoot({
      "proc/self/status": "Cpus_allowed:\t10e\nCpus_allowed_list:\t1-3,8\nMems_allowed_list:\t0\n",
      "proc/self/cgroup": "0::/job/step\n",
      "sys/fs/cgroup/job/cpuset.cpus.effective": "5\n",
    });
    expect([allowedCores(root), hostCores(root)]).toEqual([[1, 2, 3, 8], 1]);
  });

  test("do not apply where there are none", () => {
    expect(availableThreads(fakeRoot({}))).toBe(os.availableParallelism());
  });
});

describe("the planner", () => {
  const uniform = (shape, rank) => ({ shape, ranks: shape.map(() => rank) });

  test("keeps what lies between passes within a process' share", () => {
    const [whole, part] = [uniform([300, 300, 300], 10), [75, 300, 300]];
    const [divided, alone] = [{ ...whole, part }, whole].map((each) => plannerFor(each, "mttsp").needs().peak);
    expect(divided / alone).toBeCloseTo(1 / 4, 2);
  });

  test("lets one pass serve two updates at order 3, across the end of a sweep", () => {
    expect(plannerFor(uniform([300, 300, 300], 10), "mttsp").next(2).stage).toEqual({
      arc: [1],
      rest: [],
      served: [2, 0],
    });
  });

  test("merges short modes before the pass", () => {
    expect(plannerFor(uniform([40, 40, 40, 40, 40], 5), "mttsp").next(0).stage.arc).toEqual([3, 4]);
  });

  test.each(["mttsp", "multi-ttm"])("keeps %s in proportion to 512 × 3 × 3 × 512 at rank 8", (algebra) => {
    const { peak, factor } = plannerFor(uniform([512, 3, 3, 512], 8), algebra).needs();
    expect(peak + factor).toBeLessThan(2 * 512 * 9 * 512);
  });
});
