import { setImmediate } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { TralsError } from "../base/errors";
import { Board } from "./board";
import { scope, type Stretch } from "./heap";
import type { Job } from "./job";
import { tuning } from "./tuning";
import { WORKER_FILE, type WorkerData } from "./worker";

/** The longest that the event loop is kept waiting between tasks, in milliseconds. */
const TURN = 20;

/** Worker threads that share a job's tasks with the main thread. They never keep the process alive. */
export class Pool {
  /** Why a worker died. Its task may be half done, so such a pool is of no more use. */
  death?: TralsError;
  private readonly board = new Board();
  private workers: Worker[] = [];
  private lanes: Stretch[] = [];
  private millisecondsAlone = 0;
  private lastTurn = performance.now();

  constructor(
    private readonly module: WebAssembly.Module,
    private readonly memory: WebAssembly.Memory,
  ) {}

  /** Sets the number of workers, by giving each its stretch of the heap. They start once there is enough to do. */
  async useLanes(lanes: Stretch[]): Promise<void> {
    if (lanes.length !== this.lanes.length) await this.stop();
    this.lanes = lanes;
  }

  async stop(): Promise<void> {
    const stopping = this.workers.map((worker) => worker.removeAllListeners("exit").terminate());
    this.workers = [];
    await Promise.all(stopping);
  }

  /** Runs tasks 0 to `tasks` − 1. Whether it resolves or rejects, no task is still running. */
  async run<Args>(job: Job<Args>, tasks: number, args: Args, signal?: AbortSignal): Promise<void> {
    let task = 0;
    let inThisJob = 0;
    for (; task < tasks && (this.workers.length === 0 || tasks === 1); task++) {
      await this.takeTurn(signal);
      const began = performance.now();
      runTask(job, args, task);
      if (tasks === 1) continue;
      const took = performance.now() - began;
      inThisJob += took;
      this.millisecondsAlone += took;
      // One long job promises more of its kind, so it counts for several short ones.
      if (Math.max(this.millisecondsAlone, 4 * inThisJob) >= tuning.millisecondsBeforeWorkers) this.start();
    }
    if (task < tasks) await this.share(job, task, tasks, args, signal);
  }

  private async share<Args>(
    job: Job<Args>,
    first: number,
    tasks: number,
    args: Args,
    signal?: AbortSignal,
  ): Promise<void> {
    const { board } = this;
    board.post({ file: job.file, name: job.name, args, tasks, lanes: this.lanes }, tasks - first);
    try {
      for (let left = board.claim(); left > 0; left = board.claim()) {
        try {
          runTask(job, args, tasks - left);
        } finally {
          board.finish();
        }
        await this.takeTurn(signal);
      }
    } finally {
      board.cancel();
      while (!this.death && !board.waitForEnd(TURN)) await setImmediate();
      if (this.death) await this.stop();
    }
    const failure = this.death ?? board.failure();
    if (failure) throw failure;
  }

  /** Lets signal handlers, timers and the workers' events run. */
  private async takeTurn(signal?: AbortSignal): Promise<void> {
    if (performance.now() - this.lastTurn > TURN) {
      await setImmediate();
      this.lastTurn = performance.now();
    }
    if (this.death) throw this.death;
    signal?.throwIfAborted();
  }

  private start(): void {
    const died = (cause: string): void => {
      this.death ??= new TralsError(`A worker thread failed: ${cause}. Try again, or run with --threads 1.`);
    };
    this.workers = this.lanes.map((_, tralsLane) => {
      const workerData: WorkerData = { module: this.module, memory: this.memory, board: this.board.buffer, tralsLane };
      const resourceLimits = { maxYoungGenerationSizeMb: 3 };
      const worker = new Worker(WORKER_FILE, { workerData, resourceLimits, execArgv: [] });
      worker.on("error", (error) => died(error.message)).on("exit", (code) => died(`it exited with status ${code}`));
      worker.unref();
      return worker;
    });
  }
}

function runTask<Args>(job: Job<Args>, args: Args, task: number): void {
  using _ = scope();
  job.run(args, task);
}
