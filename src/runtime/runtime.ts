// The memory and threads that computations run on. There is one set per process, and computations take turns on it.

import { range, roundUp } from "../base/numbers";
import { untilAborted } from "./abort";
import { allowanceOf, planBudget, type Allowance, type Budget, type Footprint, type Limits } from "./budget";
import { attachHeap, detachHeap, heapTop, limitHeap, PAGE_BYTES, resetHeap, scope, STEP_BYTES } from "./heap";
import { host } from "./host";
import type { Job } from "./job";
import { instantiateKernels, releaseKernels } from "./kernels";
import { Pool } from "./pool";
import { tuning } from "./tuning";

/** The first page holds the module's constants. */
const HEAP_START = PAGE_BYTES;
/** WebAssembly memory cannot shrink, so an idle runtime is dropped whole after this many milliseconds. */
const IDLE_LIFE = 3000;

let pool: Pool | undefined;
let cancelRetirement: (() => void) | undefined;
/** Settles when all the computations asked for have ended. */
let queue = Promise.resolve();
let allowance: Allowance;
let budget: Budget;
let residentCeiling = 0;
/** How high tensors have stood in the heap, whose pages stay resident for the next computation. */
let highWater = 0;
let currentSignal: AbortSignal | undefined;

function createPool(): Pool {
  const module = host.compileKernels();
  const memory = host.reserveMemory();
  instantiateKernels(module, memory);
  attachHeap(memory);
  resetHeap({ start: HEAP_START, end: memory.buffer.byteLength });
  highWater = 0;
  return new Pool(module, memory);
}

function retireWhenIdle(): void {
  cancelRetirement = host.later(retire, IDLE_LIFE);
}

function retire(): void {
  void pool?.stop();
  pool = undefined;
  detachHeap();
  releaseKernels();
}

/** Makes room for the main thread to work above `address`, and puts the workers' lanes at the top of the memory. */
function makeRoomAbove(address: number): boolean {
  const { workers, laneBytes, workingBytes } = budget;
  const { memory } = pool!;
  const wanted = Math.min(roundUp(address + workingBytes + workers * laneBytes, STEP_BYTES), host.heapCapacity());
  try {
    if (wanted > memory.buffer.byteLength) memory.grow((wanted - memory.buffer.byteLength) / PAGE_BYTES);
  } catch {
    return false;
  }
  attachHeap(memory);
  const laneEdge = (lane: number): number => memory.buffer.byteLength - lane * laneBytes;
  pool!.lanes = range(workers).map((lane) => ({ start: laneEdge(lane + 1), end: laneEdge(lane) }));
  limitHeap(laneEdge(workers));
  return true;
}

async function adopt(footprint: Footprint): Promise<void> {
  budget = planBudget(footprint, allowance);
  if (budget.workers !== pool!.lanes.length) await pool!.stop();
  if (!makeRoomAbove(heapTop())) throw host.memoryRefused(budget.workingBytes);
  residentCeiling = heapTop() + budget.residentBytes;
}

async function runAlone<T>(footprint: Footprint, limits: Limits, compute: () => T | Promise<T>): Promise<T> {
  cancelRetirement?.();
  if (pool && (pool.death || pool.module !== host.compileKernels())) retire();
  pool ??= createPool();
  try {
    using _ = scope();
    allowance = allowanceOf(limits, pool.mostWorkers, highWater);
    await adopt(footprint);
    return await compute();
  } finally {
    retireWhenIdle();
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
    retireWhenIdle();
  }
  using _ = scope();
  return compute();
}

/** Plans anew, for a computation that needs `footprint` on top of what it holds now. */
export async function replan({ serial, task }: Footprint): Promise<void> {
  await adopt({ serial: serial + heapTop(), task });
}

/** Whether the memory bound allows a tensor of `bytes` in the heap, with `keepFree` bytes left for later ones. */
export function hasRoomFor(bytes: number, keepFree = 0): boolean {
  const top = heapTop() + bytes;
  if (bytes > tuning.residentBytes || top + keepFree > residentCeiling || !makeRoomAbove(top)) return false;
  highWater = Math.max(highWater, top);
  return true;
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
  host.onJob?.({ name: job.name, tasks, args, seconds: (performance.now() - began) / 1000 });
}

/**
 * Runs a brief job at once, in up to `most` tasks. Their number depends on the threads that are free, so no bit of the
 * result may. The job finds it in its arguments.
 */
export function splitAmongThreads<Args>(job: Job<Args & { tasks: number }>, most: number, args: Args): void {
  if (pool) pool.split(job, most, args);
  else job.run({ ...args, tasks: 1 }, 0);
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
