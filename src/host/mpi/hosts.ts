// How the processes that land on one host share it.

import { cpus, hostname } from "node:os";
import { range } from "../../base/numbers";
import { printable } from "../../base/text";
import { allowedCores, cpuQuota, hostCores, readText } from "../node/machine";

/** Where a process runs. */
export interface Seat {
  host: string;
  /** Tells apart hosts that have one name, and joins containers that have one kernel. */
  kernel: string;
  /** Those that the process is bound to, and how many it could have had. */
  cores: number[];
  hostCores: number;
}

export const ownSeat = (): Seat => ({
  host: hostname(),
  kernel: readText("/proc/sys/kernel/random/boot_id") || hostname(),
  cores: allowedCores() ?? range(cpus().length),
  hostCores: hostCores(),
});

/** An even share of a process' cores with those bound to any of them, and how many share its host's memory. */
export function shareOfHost(
  seat: Seat,
  all: readonly Seat[],
  quota = cpuQuota(),
): { threads: number; sharers: number } {
  const neighbours = all.filter(({ kernel }) => kernel === seat.kernel);
  const rivals = neighbours.filter(({ cores }) => cores.some((core) => seat.cores.includes(core)));
  const threads = Math.min(seat.cores.length / rivals.length, quota / neighbours.length);
  return { threads: Math.max(Math.floor(threads), 1), sharers: neighbours.length };
}

/** Says where the launcher's binding leaves cores idle, or leaves a process fewer than the `threads` it was asked for. */
export function bindingWarning(all: readonly Seat[], threads?: number): string | undefined {
  const used = new Map(all.map(({ kernel }) => [kernel, new Set<number>()]));
  for (const { kernel, cores } of all) cores.forEach((core) => used.get(kernel)!.add(core));
  const usedOn = ({ kernel }: Seat): number => used.get(kernel)!.size;
  const bound = all.find((seat) =>
    threads ? seat.cores.length < Math.min(threads, seat.hostCores) : usedOn(seat) < seat.hostCores,
  );
  return (
    bound &&
    `A process on ${printable(bound.host)} is bound to ${bound.cores.length} of its ${bound.hostCores} cores, so ` +
      `${threads ? `its ${threads} threads must take turns` : `${bound.hostCores - usedOn(bound)} will stay idle`}. ` +
      "Pass --bind-to none to mpirun, or --cpus-per-task to srun."
  );
}
