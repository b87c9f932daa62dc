// Each thread allocates from its own stretch of the shared memory, as from a stack. `using _ = scope()` frees all
// that was allocated after it when the block ends, so a function allocates its result before it opens a scope.

import { OutOfMemory } from "../base/errors";
import { roundUp } from "../base/numbers";
import { formatBytes } from "../base/text";
import { kernels } from "./kernels";

// Node has this from 20.4.
(Symbol as { dispose?: symbol }).dispose ??= Symbol.for("nodejs.dispose");

export interface Stretch {
  start: number;
  end: number;
}

export const MIB = 2 ** 20;
/** Of wasm32's 4 GiB. The top stays unused, so that no address just past an array wraps around to 0. */
export const HEAP_BYTES = 4095 * MIB;
export const PAGE_BYTES = 65536;
/** A memory that does not have its whole size from the start grows by multiples of this. */
export const STEP_BYTES = 32 * MIB;
const CACHE_LINE = 64;

let buffer: ArrayBufferLike;
let words: Int32Array;
let top = 0;
let end = 0;
let cleanups: { at: number; run: () => void }[] = [];

export function attachHeap(memory: WebAssembly.Memory): void {
  buffer = memory.buffer;
  words = new Int32Array(buffer);
}

/** Drops this thread's hold on the memory, so that it can be collected. */
export function detachHeap(): void {
  buffer = new ArrayBuffer(0);
  words = new Int32Array(0);
}

/** Starts an empty stack in `stretch`, with GEMM's workspace at its foot. */
export function resetHeap(stretch: Stretch): void {
  ({ start: top, end } = stretch);
  kernels.useWorkspace(allocate(kernels.workspaceBytes()));
}

/** Moves the end of this thread's stretch. */
export function limitHeap(address: number): void {
  end = address;
}

export const heapTop = (): number => top;

/** Frees what was allocated since `heapTop` gave `mark`. It runs no cleanups, and is for where a scope would cost too much. */
export function freeTo(mark: number): void {
  top = mark;
}

/** The address of `bytes` uninitialised bytes, aligned to a cache line. Kernels may read one line past their end. */
export function allocate(bytes: number): number {
  if (top + bytes + CACHE_LINE > end) {
    throw new OutOfMemory(
      `A working array of ${formatBytes(bytes)} does not fit in WebAssembly's 4G of memory. ` +
        "Lower the rank, or split the longest mode with --reshape.",
    );
  }
  const address = top;
  top += roundUp(Math.max(bytes, 1), CACHE_LINE);
  return address;
}

export function setWord(address: number, value: number): void {
  words[address >>> 2] = value;
}

export function allocateWords(values: readonly number[]): number {
  const address = allocate(values.length * 4);
  for (let index = 0; index < values.length; index++) setWord(address + 4 * index, values[index]);
  return address;
}

/** Runs `cleanup` when the current scope ends. */
export function onRelease(cleanup: () => void): void {
  cleanups.push({ at: allocate(1), run: cleanup });
}

/** A class, since V8 is slow to make an object literal with a computed key. */
class Scope implements Disposable {
  private readonly mark = top;

  [Symbol.dispose](): void {
    const { mark } = this;
    if (mark < top) top = mark;
    if (!cleanups.length) return;
    const due = cleanups.filter(({ at }) => at >= mark);
    cleanups = cleanups.filter(({ at }) => at < mark);
    for (const { run } of due) run();
  }
}

export const scope = (): Disposable => new Scope();

export const float64sAt = (address: number, count: number): Float64Array => new Float64Array(buffer, address, count);

export const bytesAt = (address: number, count: number): Uint8Array => new Uint8Array(buffer, address, count);
