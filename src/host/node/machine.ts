// What this process may use, within the limits of its Linux control groups (version 1 or 2).

import { readFileSync } from "node:fs";
import { availableParallelism, cpus, freemem, totalmem } from "node:os";
import { posix } from "node:path";
import { orUndefined } from "../../base/calls";
import { range } from "../../base/numbers";

/** Empty if the file cannot be read. */
export const readText = (path: string): string => orUndefined(() => readFileSync(path, "utf8")) ?? "";

/** A number from a control file; NaN for "max" or a missing file. */
const readNumber = (folder: string, file: string): number => parseInt(readText(`${folder}/${file}`));

/** The folders of this process' group and its ancestors, any of which may hold the tightest limit. */
function groupFolders(root: string, controller: string): string[] {
  return [...readText(`${root}/proc/self/cgroup`).matchAll(/^\d+:([^:]*):(\/.*)$/gm)]
    .filter(([, controllers]) => controllers === "" || controllers.split(",").includes(controller))
    .flatMap(([, controllers, group]) => {
      const groups = [group];
      while (group !== "/") groups.push((group = posix.dirname(group)));
      return groups.map((each) => posix.join(`${root}/sys/fs/cgroup`, controllers && controller, each));
    });
}

/** The CPUs' worth of time that this process' groups allow. `root` stands for the file system's root. */
export function cpuQuota(root = ""): number {
  const quotas = groupFolders(root, "cpu").flatMap((folder) => {
    const [quota, period] = readText(`${folder}/cpu.max`).split(" ").map(Number);
    return [quota / period, readNumber(folder, "cpu.cfs_quota_us") / readNumber(folder, "cpu.cfs_period_us")];
  });
  return Math.ceil(Math.min(...quotas.filter((quota) => quota > 0)));
}

export const availableThreads = (root = ""): number => Math.min(availableParallelism(), cpuQuota(root));

/** The cores of a list such as `0-3,8`, unless it is empty. */
function parseCores(list = ""): number[] | undefined {
  return list.match(/\d+(-\d+)?/g)?.flatMap((run) => {
    const [first, last = first] = run.split("-").map(Number);
    return range(last - first + 1).map((step) => first + step);
  });
}

/** The cores that this process is bound to, where the system tells. */
export const allowedCores = (root = ""): number[] | undefined =>
  parseCores(/^Cpus_allowed_list:(.*)$/m.exec(readText(`${root}/proc/self/status`))?.[1]);

/** How many cores this process could use if it were not bound. */
export function hostCores(root = ""): number {
  const sets = groupFolders(root, "cpuset").flatMap((folder) =>
    ["cpuset.cpus.effective", "cpuset.effective_cpus"].map((file) => parseCores(readText(`${folder}/${file}`))),
  );
  return Math.min(cpus().length, cpuQuota(root), ...sets.map((cores) => cores?.length ?? Infinity));
}

/**
 * The bytes that this process could still take. Cached files count as free, since the kernel drops them on demand,
 * but not shared memory or the files of a tmpfs, which it counts among them.
 */
export function availableMemory(root = ""): number {
  const headrooms = groupFolders(root, "memory").flatMap((folder) => {
    const counts = readText(`${folder}/memory.stat`);
    const count = (names: string): number => Number(new RegExp(`^(?:${names}) (\\d+)$`, "m").exec(counts)?.[1] ?? 0);
    const held = count("anon|total_rss") + Math.max(count("shmem"), count("total_shmem"));
    return ["memory.max", "memory.high", "memory.limit_in_bytes"].map((file) => readNumber(folder, file) - held);
  });
  // macOS counts cached files as used.
  const free = process.platform === "darwin" ? Math.max(freemem(), totalmem() / 2) : freemem();
  return Math.min(free, ...headrooms.filter((bytes) => !Number.isNaN(bytes)));
}
