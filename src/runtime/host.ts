// All that differs between Node and a browser. Each entry point installs a host before anything is computed.

export interface Host {
  /** The same module each time, unless other kernels have been chosen since. */
  compileKernels(): WebAssembly.Module;
  /** Whether the engine joins pairs of 128-bit operations, which suits another GEMM tile. */
  isRevectorised(): boolean;

  /** A shared memory that may grow to `heapCapacity()` bytes. */
  reserveMemory(): WebAssembly.Memory;
  heapCapacity(): number;
  /** The error that says what keeps the memory from having `bytes`. */
  memoryRefused(bytes: number): Error;
  /** The bytes that this process could still take, and those that it holds. */
  availableMemory(): number;
  residentMemory(): number;

  /** Lets timers and events run. */
  nextTurn(): Promise<void>;
  /** Runs `action` after a delay that does not keep the program alive. Returns a function that cancels it. */
  later(action: () => void, milliseconds: number): () => void;
  /** Hears of each finished job, for profiling. */
  onJob?(job: { name: string; tasks: number; args: unknown; seconds: number }): void;

  /** Without threads, every task runs on the calling one. */
  threads?: Threads;
  /** Without files, every tensor must fit in memory. */
  files?: Files;
  /** The processes of an MPI job. It is asked for only when a tensor is divided. */
  group?(): { index: number; size: number; sum(values: Float64Array): Promise<void> };
}

export interface WorkerSetup {
  /** Which stretch of the heap is this worker's. */
  lane: number;
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  queueBuffer: SharedArrayBuffer;
  /** One word, which the worker sets before it takes any task. */
  serving: Int32Array;
}

export interface Threads {
  /** How many can run at once, the main one included. */
  available(): number;
  /** How many workers the system has room for, once the memory is reserved and before any has started. */
  mostWorkers(): number;
  /** Starts a worker that loads `core/jobs` and calls `serve(setup)`. Returns what stops it, unless it cannot start. */
  start(setup: WorkerSetup, onDeath: (cause: string) => void): (() => Promise<unknown>) | undefined;
  /** A structured clone as bytes, since busy workers receive no messages. */
  serialize(value: unknown): Uint8Array;
  deserialize(bytes: Uint8Array): unknown;
}

/** Files are known by descriptors, which hold on every thread. A `name` is for messages. */
export interface Files {
  /** An empty temporary file with room for `bytes`, which is gone once it is closed. */
  spill(bytes: number): { fd: number; name: string };
  close(fd: number): void;
  read(fd: number, bytes: Uint8Array, position: number, name: string): void;
  write(fd: number, bytes: Uint8Array, position: number, name: string): void;
}

export let host: Host;

export function installHost(chosen: Host): void {
  host = chosen;
}
