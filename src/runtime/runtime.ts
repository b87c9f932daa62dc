// The memory and threads that computations run on. There is one set per process, and computations take turns on it.

import { channel } from "node:diagnostics_channel";
import { clearTimeout, setTimeout } from "node:timers";
import { TralsError } from "../base/errors";
import { range } from "../base/numbers";
import { untilAborted } from "./abort";
import {
  allowanceOf,
  HEAP_BYTES,
  planBudget,
  type Allowance,
  type Budget,
  type Footprint,
  type Limits,
} from "./budget";
import { attachHeap, detachHeap, heapTop, limitHeap, resetHeap, scope } from "./heap";
import type { Job } from "./job";
import { compileKernels, instantiateKernels, releaseKernels } from "./kernels";
import { Pool } from "./pool";
import { tuning } from "./tuning";

const PAGE_BYTES = 65536;
/** The first page holds the module's constants. */
const HEAP_START = PAGE_BYTES;
/** WebAssembly memory cannot shrink, so an idle runtime is dropped whole after this many milliseconds. */
const IDLE_LIFE = 3000;

/** Tells of each finished job, for profiling. It is no part of the API. */
const jobs = channel("trals:job");

let pool: Pool | undefined;
let retirement: NodeJS.Timeout | undefined;
/** Settles when all the computations asked for have ended. */
let queue = Promise.resolve();
let allowance: Allowance;
let residentCeiling = 0;
let currentSignal: AbortSignal | undefined;

/** Pages cost nothing until they are touched, and a memory that never grows leaves no view stale. */
function reserveMemory(): WebAssembly.Memory {
  const pages = HEAP_BYTES / PAGE_BYTES;
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true });
  } catch (cause) {
    throw new TralsError(
      "WebAssembly could not reserve its 10G of addresses. Raise `ulimit -v`; --memory bounds what is really used.",
      { cause },
    );
  }
}

function createPool(): Pool {
  const memory = reserveMemory();
  const module = compileKernels();
  instantiateKernels(module, memory);
  attachHeap(memory);
  return new Pool(module, memory);
}

function retire(): void {
  void pool?.stop();
  pool = undefined;
  detachHeap();
  releaseKernels();
}

async function adopt({ workers, laneBytes, residentBytes }: Budget): Promise<void> {
  const laneEdge = (lane: number): number => HEAP_BYTES - lane * laneBytes;
  await pool!.useLanes(range(workers).map((lane) => ({ start: laneEdge(lane + 1), end: laneEdge(lane) })));
  limitHeap(laneEdge(workers));
  residentCeiling = heapTop() + residentBytes;
}

async function runAlone<T>(footprint: Footprint, limits: Limits, compute: () => T | Promise<T>): Promise<T> {
  allowance = allowanceOf(limits);
  const budget = planBudget(footprint, allowance);
  clearTimeout(retirement);
  if (pool?.death) retire();
  pool ??= createPool();
  resetHeap({ start: HEAP_START, end: HEAP_BYTES });
  await adopt(budget);
  try {
    using _ = scope();
    return await compute();
  } finally {
    retirement = setTimeout(retire, IDLE_LIFE).unref();
  }
}

/** Runs `compute` with the heap and the threads to itself, after any computation before it. Calls do not nest. */
export function withRuntime<T>(footprint: Footprint, limits: Limits, compute: () => T | Promise<T>): Promise<T> {
  const result = untilAborted(queue, limits.signal).then(() => runAlone(footprint, limits, compute));
  queue = Promise.allSettled([queue, result]).then(() => undefined);
  return result;
}

/**
 * Runs `compute` at once, on this thread, above whatever a computation in progress holds. It takes no turn, so it must
 * be brief and take no more than a megabyte.
 */
export function withKernels<T>(compute: () => T): T {
  if (!pool) {
    pool = createPool();
    resetHeap({ start: HEAP_START, end: HEAP_BYTES });
    retirement = setTimeout(retire, IDLE_LIFE).unref();
  }
  using _ = scope();
  return compute();
}

/** Plans anew, for a computation that needs `footprint` on top of what it holds now. */
export async function replan({ serial, task }: Footprint): Promise<void> {
  await adopt(planBudget({ serial: serial + heapTop(), task }, allowance));
}

/** Whether the memory bound allows a tensor of `bytes` in the heap, with `keepFree` bytes left for later ones. */
export function hasRoomFor(bytes: number, keepFree = 0): boolean {
  return bytes <= tuning.residentBytes && heapTop() + bytes + keepFree <= residentCeiling;
}

/** Until the end of the block, `signal` stops parallel work, which then rejects with the signal's reason. */
export function abortableBy(signal: AbortSignal | undefined): Disposable {
  const outer = currentSignal;
  currentSignal = signal;
  return { [Symbol.dispose]: () => void (currentSignal = outer) };
}

/** Runs tasks 0 to `tasks` − 1 of a job on all threads. */
export async function parallel<Args>(job: Job<Args>, tasks: number, args: Args): Promise<void> {
  const began = performance.now();
  await pool!.run(job, tasks, args, currentSignal);
  if (jobs.hasSubscribers) jobs.publish({ name: job.name, tasks, args, seconds: (performance.now() - began) / 1000 });
}

/**
 * Runs a job over `items` items, `groups` at a time. Task g of each round takes item `first + g` and adds it to group
 * g's total, so that sums are taken in an order that no thread count changes.
 */
export async function parallelInRounds<Args>(
  job: Job<Args & { first: number }>,
  items: number,
  groups: number,
  args: Args,
): Promise<void> {
  for (let first = 0; first < items; first += groups)
    await parallel(job, Math.min(groups, items - first), { ...args, first });
}
