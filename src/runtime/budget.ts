// Shares out a memory bound between Node, the threads, and tensors that can go to a file instead.

import { OutOfMemory, UsageError } from "../base/errors";
import { clamp, roundUp } from "../base/numbers";
import { formatBytes } from "../base/text";
import { HEAP_BYTES, MIB } from "./heap";
import { host } from "./host";

/** Node with its JavaScript heap and the buffers of the file formats, and the same for each worker. Measured peaks. */
const NODE_BYTES = 112 * MIB;
const WORKER_BYTES = 20 * MIB;
/** Workers get more addresses than they are expected to touch, which costs nothing, up to a total. */
const SMALLEST_LANE = 32 * MIB;
const ALL_LANES = 1536 * MIB;

/** Upper estimates, in bytes, of what a computation must hold in memory. */
export interface Footprint {
  /** The ring, its factors and the small problems, on the main thread. */
  serial: number;
  /** One task's scratch, on each thread. */
  task: number;
}

export interface Limits {
  threads?: number;
  /** The bound on the process' peak resident memory, in bytes. */
  memory?: number;
  /** How many processes are about to take their part of the available memory, this one included. */
  sharers?: number;
  /** Ends the wait for earlier computations. */
  signal?: AbortSignal;
}

export interface Allowance extends Required<Pick<Limits, "threads" | "memory">> {
  /** Whether the user chose the bound. */
  isChosen: boolean;
}

/**
 * Fills in the limits from the machine. Some memory is left for others, and for the cache of streamed files. Of what the
 * process holds already, only Node and the `reusable` bytes of the heap count as ours: the rest is the caller's.
 */
export const allowanceOf = (
  { threads, memory, sharers = 1 }: Limits,
  mostWorkers: number,
  reusable: number,
): Allowance => ({
  threads: Math.min(host.threads ? (threads ?? host.threads.available()) : 1, mostWorkers + 1),
  memory: memory ?? (0.8 * host.availableMemory()) / sharers + Math.min(host.residentMemory(), NODE_BYTES + reusable),
  isChosen: memory !== undefined,
});

export interface Budget {
  workers: number;
  laneBytes: number;
  /** Room for the main thread above its stack and the tensors that could have gone to a file. */
  workingBytes: number;
  /** How high the main thread's stack may stand after it has taken a tensor that could have gone to a file. */
  residentBytes: number;
}

/** Uses fewer threads where the bound requires it, and refuses a bound that even one thread would break. */
export function planBudget({ serial, task }: Footprint, { threads, memory: bound, isChosen }: Allowance): Budget {
  const essential = serial + task;
  if (essential > HEAP_BYTES) {
    throw new OutOfMemory(
      `The ring and its factors need ${formatBytes(essential)}, more than WebAssembly's 4G of memory. ` +
        "Lower the rank, or split the longest mode with --reshape.",
    );
  }
  const capacity = host.heapCapacity();
  if (essential > capacity) throw host.memoryRefused(essential);
  const spare = bound - NODE_BYTES - essential;
  if (spare < 0) {
    const least = `${Math.ceil((NODE_BYTES + essential) / MIB)}M`;
    throw !isChosen
      ? new OutOfMemory(
          `This run needs ${least} of memory, and ${formatBytes(bound)} is available. Free some, lower the rank, or insist with --memory ${least}.`,
        )
      : new UsageError(`--memory is too small for this run. The smallest bound that would do is --memory ${least}.`);
  }
  const laneBytes = roundUp(Math.max(SMALLEST_LANE, 2 * task), MIB);
  const affordable = Math.min(spare / (WORKER_BYTES + task), Math.min(ALL_LANES, capacity - essential) / laneBytes);
  const workers = clamp(Math.floor(affordable), 0, threads - 1);
  const residentBytes = Math.min(
    spare - workers * (WORKER_BYTES + task),
    capacity - workers * laneBytes - essential - SMALLEST_LANE,
  );
  return { workers, laneBytes, workingBytes: 2 * essential + SMALLEST_LANE, residentBytes };
}
