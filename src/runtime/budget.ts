// Shares out a memory bound between Node, the threads, and tensors that can go to a file instead.

import { TralsError, UsageError } from "../base/errors";
import { clamp, roundUp } from "../base/numbers";
import { formatBytes } from "../base/text";
import { availableMemory, availableThreads } from "./machine";

const MIB = 2 ** 20;

/** Of wasm32's 4 GiB. The top stays unused, so that no address just past an array wraps around to 0. */
export const HEAP_BYTES = 4095 * MIB;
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
  /** Ends the wait for earlier computations. */
  signal?: AbortSignal;
}

export interface Allowance extends Required<Omit<Limits, "signal">> {
  /** Whether the user chose the bound. */
  isChosen: boolean;
}

/** Fills in the limits from the machine. Some memory is left for others, and for the cache of streamed files. */
export const allowanceOf = ({ threads, memory }: Limits): Allowance => ({
  threads: threads ?? availableThreads(),
  memory: memory ?? 0.8 * availableMemory() + process.memoryUsage.rss(),
  isChosen: memory !== undefined,
});

export interface Budget {
  workers: number;
  laneBytes: number;
  /** How high the main thread's stack may stand after it has taken a tensor that could have gone to a file. */
  residentBytes: number;
}

/** Uses fewer threads where the bound requires it, and refuses a bound that even one thread would break. */
export function planBudget({ serial, task }: Footprint, { threads, memory: bound, isChosen }: Allowance): Budget {
  const essential = serial + task;
  if (essential > HEAP_BYTES) {
    throw new TralsError(
      `The ring and its factors need ${formatBytes(essential)}, more than WebAssembly's 4G of memory. ` +
        "Lower the rank, or split the longest mode with --reshape.",
    );
  }
  const spare = bound - NODE_BYTES - essential;
  if (spare < 0) {
    const least = `${Math.ceil((NODE_BYTES + essential) / MIB)}M`;
    throw !isChosen
      ? new TralsError(
          `This run needs ${least} of memory, and ${formatBytes(bound)} is available. Free some, lower the rank, or insist with --memory ${least}.`,
        )
      : new UsageError(`--memory is too small for this run. The smallest bound that would do is --memory ${least}.`);
  }
  const laneBytes = roundUp(Math.max(SMALLEST_LANE, 2 * task), MIB);
  const affordable = Math.min(spare / (WORKER_BYTES + task), Math.min(ALL_LANES, HEAP_BYTES - essential) / laneBytes);
  const workers = clamp(Math.floor(affordable), 0, threads - 1);
  const residentBytes = Math.min(
    spare - workers * (WORKER_BYTES + task),
    HEAP_BYTES - workers * laneBytes - essential - SMALLEST_LANE,
  );
  return { workers, laneBytes, residentBytes };
}
