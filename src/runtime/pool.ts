import { TralsError } from "../base/errors";
import { scope, type Stretch } from "./heap";
import { host } from "./host";
import type { Job } from "./job";
import { TaskQueue } from "./task-queue";
import { tuning } from "./tuning";

/** The longest that the event loop is kept waiting between tasks, in milliseconds. */
const TURN = 20;
/** The turns that `split` waits for a worker. A death cannot be heard of meanwhile, so this long a silence stands for one. */
const LONGEST_SILENCE = 6000;

/** Worker threads that share a job's tasks with the main thread. They never keep the process alive. */
export class Pool {
  /** Why a worker died. Its task may be half done, so such a pool is of no more use. */
  death?: TralsError;
  /** A stretch of the heap for each worker. Call `stop` before changing their number; they start once there is enough to do. */
  lanes: Stretch[] = [];
  readonly mostWorkers = host.threads?.mostWorkers() ?? 0;
  private readonly queue = new TaskQueue();
  /** For each worker, the function that stops it. */
  private workers: (() => Promise<unknown>)[] = [];
  private hasStarted = false;
  private isSharing = false;
  private millisecondsAlone = 0;
  private lastTurn = performance.now();

  constructor(
    readonly module: WebAssembly.Module,
    readonly memory: WebAssembly.Memory,
  ) {}

  async stop(): Promise<void> {
    const stopping = this.workers.map((stop) => stop());
    this.workers = [];
    this.hasStarted = false;
    await Promise.all(stopping);
  }

  /** Runs tasks 0 to `tasks` − 1. Whether it resolves or rejects, no task is still running. */
  async run<Args>(job: Job<Args>, tasks: number, args: Args, signal?: AbortSignal): Promise<void> {
    let task = 0;
    let inThisJob = 0;
    for (; task < tasks && (this.workers.length === 0 || tasks === 1); task++) {
      if (this.isTurnDue()) await this.takeTurn();
      this.throwIfStopped(signal);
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

  /** As `run`, but without giving the event loop a turn, and with one task for each thread that is free, up to `most`. */
  split<Args>(job: Job<Args & { tasks: number }>, most: number, given: Args): void {
    const { queue } = this;
    const tasks = this.isSharing ? 1 : Math.min(most, this.workers.length + 1);
    const args = { ...given, tasks };
    if (tasks === 1) {
      const began = performance.now();
      runTask(job, args, 0);
      if ((this.millisecondsAlone += performance.now() - began) >= tuning.millisecondsBeforeWorkers) this.start();
      return;
    }
    queue.post({ name: job.name, args, tasks, lanes: this.lanes }, tasks);
    for (let left = queue.claim(); left > 0; left = queue.claim()) {
      try {
        runTask(job, args, tasks - left);
      } catch (error) {
        queue.fail(error);
      }
      queue.finish();
    }
    for (let turns = 0; !queue.waitForEnd(TURN); turns++) {
      if (turns === LONGEST_SILENCE) throw (this.death = deathBy("it stopped answering"));
    }
    const failure = queue.failure();
    if (failure) throw failure;
  }

  private async share<Args>(
    job: Job<Args>,
    first: number,
    tasks: number,
    args: Args,
    signal?: AbortSignal,
  ): Promise<void> {
    const { queue } = this;
    queue.post({ name: job.name, args, tasks, lanes: this.lanes }, tasks - first);
    this.isSharing = true;
    try {
      for (let left = queue.claim(); left > 0; left = queue.claim()) {
        try {
          runTask(job, args, tasks - left);
        } finally {
          queue.finish();
        }
        if (this.isTurnDue()) await this.takeTurn();
        this.throwIfStopped(signal);
      }
    } finally {
      queue.cancel();
      while (!this.death && !queue.waitForEnd(TURN)) await host.nextTurn();
      this.isSharing = false;
      if (this.death) await this.stop();
    }
    const failure = this.death ?? queue.failure();
    if (failure) throw failure;
  }

  private isTurnDue(): boolean {
    return performance.now() - this.lastTurn > TURN;
  }

  /** Lets signal handlers, timers and the workers' events run. */
  private async takeTurn(): Promise<void> {
    await host.nextTurn();
    this.lastTurn = performance.now();
  }

  private throwIfStopped(signal?: AbortSignal): void {
    if (this.death) throw this.death;
    signal?.throwIfAborted();
  }

  /** A worker that cannot start, as under `ulimit -u`, has taken no task, so the other threads simply do its share. */
  private start(): void {
    if (this.hasStarted) return;
    this.hasStarted = true;
    const { module, memory, queue } = this;
    for (const lane of this.lanes.keys()) {
      const serving = new Int32Array(new SharedArrayBuffer(4));
      const stop = host.threads!.start({ module, memory, queueBuffer: queue.buffer, lane, serving }, (cause) => {
        if (Atomics.load(serving, 0)) this.death ??= deathBy(cause);
      });
      if (!stop) return;
      this.workers.push(stop);
    }
  }
}

const deathBy = (cause: string): TralsError =>
  new TralsError(`A worker thread failed: ${cause}. Try again, or run with --threads 1.`);

function runTask<Args>(job: Job<Args>, args: Args, task: number): void {
  using _ = scope();
  job.run(args, task);
}
