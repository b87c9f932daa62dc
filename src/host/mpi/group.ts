// The processes of an MPI job, working as one. A transfer begins only after a roll call has found all of them ready for
// it, so none is left waiting for a process that has failed, and all hear of a failure or a signal while they work.

import { hostname } from "node:os";
import { clearInterval, setInterval } from "node:timers";
import { setImmediate as nextTurn } from "node:timers/promises";
import { TralsError, UsageError } from "../../base/errors";
import { range } from "../../base/numbers";
import { printable } from "../../base/text";
import { initializeMpi, type Mpi } from "./mpi";
import { RollCall, State, type Roll } from "./roll-call";

/** How often a process answers while it works, in milliseconds. */
const PULSE = 25;
/** A waiting process sleeps between polls, for this share of its wait so far, and for so many milliseconds at most. */
const [NAP_SHARE, LONGEST_NAP] = [1 / 64, 2];
/**
 * A launcher that has lost a process tells the others to stop, and mpirun kills them a second later. So once a process
 * is told, it reports so many milliseconds of silence, and takes so many for a death.
 */
const [SUSPECT_SILENCE, DEAD_SILENCE] = [500, 8000];

const BED = new Int32Array(new SharedArrayBuffer(4));
const nap = (since: number): unknown =>
  Atomics.wait(BED, 0, 0, Math.min(NAP_SHARE * (performance.now() - since), LONGEST_NAP));

export interface Caller {
  signal?: AbortSignal;
  onWarning?: (message: string) => void;
}

interface Run extends Caller {
  /** Follows the caller's signal, and the other processes. */
  stop: AbortController;
}

export const describeProcess = (index: number, host: string): string => `Process ${index} on ${printable(host)}`;

const lost = (how: string): TralsError =>
  new TralsError(
    `${how}, so there is no result. The launcher may say why; if it was for want of memory, lower --memory.`,
  );

export class Group {
  readonly index: number;
  readonly size: number;
  private readonly rollCall: RollCall;
  private run?: Run;
  /** Whether a process has died or this one has left, after which no roll call can end. */
  private isBroken = false;
  /** Whether the pulse may answer. It must not in a transfer, since all must start their collectives in one order. */
  private isWorking = false;

  constructor(private readonly mpi: Mpi) {
    ({ index: this.index, size: this.size } = mpi);
    this.rollCall = new RollCall(mpi);
  }

  /**
   * Runs `work`, as every process must. Its signal aborts as soon as any process has failed or been interrupted.
   * If one failed, all reject with its error.
   */
  async together<T>({ signal, onWarning }: Caller, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.run) throw new UsageError("Only one call can use MPI at a time. Await each before you make the next.");
    const stop = new AbortController();
    const abort = (): void => stop.abort(signal!.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    [this.run, this.isWorking] = [{ signal, onWarning, stop }, true];
    const pulse = setInterval(() => this.isWorking && !this.isBroken && this.answer(State.Working), PULSE);
    try {
      const outcome = work(stop.signal);
      const failure = await outcome.then(
        () => undefined,
        (error: Error) => (error === stop.signal.reason ? undefined : error),
      );
      await this.end(failure);
      return await outcome;
    } finally {
      clearInterval(pulse);
      signal?.removeEventListener("abort", abort);
      this.run = undefined;
    }
  }

  /** Replaces each value with its sum over the processes, which is the same in all of them to the bit. */
  sum(values: Float64Array): Promise<void> {
    return this.whenReady(values.length, () => this.addUp(values));
  }

  /** Every process' `value`, which JSON must be able to hold. */
  share<T>(value: T): Promise<T[]> {
    return this.whenReady(0, () => this.gather(value));
  }

  /** Waits until all processes are about to exit, and returns the highest of their exit statuses. */
  leave(status: number): number {
    // After an exit in mid-run, the launcher ends the others.
    if (this.isBroken || this.run) return status;
    this.isBroken = true;
    for (const began = performance.now(); ; nap(began)) {
      const roll = this.rollCall.poll(State.Exiting, status);
      if (!roll?.isAll(State.Exiting)) continue;
      this.mpi.finalize();
      return roll.greatest;
    }
  }

  private async whenReady<T>(count: number, transfer: () => Promise<T>): Promise<T> {
    const { signal } = this.run!.stop;
    signal.throwIfAborted();
    this.isWorking = false;
    try {
      const roll = await this.attend(State.Ready, count, (roll) => signal.aborted || !roll.has(State.Working));
      // Once all have said that they are ready, the others go ahead, whatever has happened here since.
      if (roll.isAll(State.Ready) && roll.least === roll.greatest) return await transfer();
    } finally {
      this.isWorking = true;
    }
    signal.throwIfAborted();
    throw new TralsError("The processes have taken different steps. Run the same trals and Node on every host.");
  }

  /** Waits for all processes to end their work, and throws what kept any of them from it. */
  private async end(error: (Error & { code?: string }) | undefined): Promise<void> {
    this.isWorking = false;
    const state = error ? State.Failed : this.run!.stop.signal.aborted ? State.Interrupted : State.Done;
    const roll = await this.attend(state, 0, (roll) => !roll.has(State.Working, State.Ready));
    if (roll.has(State.Exiting)) throw error ?? lost(`Process ${roll.firstIn(State.Exiting)} exited early`);
    const first = roll.firstIn(State.Failed);
    if (first === undefined) return;
    const failures = await this.gather(
      error && { name: error.name, message: error.message, code: error.code, host: hostname() },
    );
    if (failures.every((each) => each?.message === error?.message)) throw error!;
    const { name, message, code, host } = failures[first]!;
    const Kind = { UsageError, TralsError }[name] ?? Error;
    throw Object.assign(new Kind(`${describeProcess(first, host)}: ${message}`), code && { code });
  }

  private answer(state: State, number?: number): Roll | undefined {
    const roll = this.rollCall.poll(state, number);
    const stopped = roll?.firstIn(State.Interrupted, State.Failed, State.Exiting);
    if (stopped !== undefined) this.run!.stop.abort(new TralsError(`Process ${stopped} was stopped.`));
    return roll;
  }

  /** Answers roll calls, until one `isFinal`. */
  private async attend(state: State, number: number, isFinal: (roll: Roll) => boolean): Promise<Roll> {
    for (;;) {
      const roll = await this.waitFor(() => this.answer(state, number));
      if (isFinal(roll)) return roll;
    }
  }

  /** MPI only advises that an Allreduce give all processes the same bits. */
  private async addUp(values: Float64Array): Promise<void> {
    await this.waitFor(this.mpi.sumOnFirst(values));
    await this.waitFor(this.mpi.copyFromFirst(values));
  }

  private async gather<T>(value: T): Promise<T[]> {
    const text = Buffer.from(JSON.stringify([value]));
    const widest = Float64Array.of(text.length);
    await this.waitFor(this.mpi.max(widest));
    const [width] = widest;
    const all = Buffer.alloc(this.size * width, " ");
    text.copy(all, this.index * width);
    await this.waitFor(this.mpi.fillIn(all));
    return range(this.size).flatMap((n) => JSON.parse(all.toString("utf8", n * width, (n + 1) * width)) as [T]);
  }

  /** Polls until there is an outcome, and hears signals meanwhile. */
  private async waitFor<T>(poll: () => T | false | undefined): Promise<T> {
    const [run, began] = [this.run!, performance.now()];
    for (let told = began; !this.isBroken; await nextTurn()) {
      const outcome = poll();
      if (outcome) return outcome;
      if (!run.signal?.aborted) told = performance.now();
      if (performance.now() - told > SUSPECT_SILENCE) {
        run.onWarning?.("A process does not answer, and has most likely been killed. If so, there will be no result.");
        run.onWarning = undefined;
      }
      this.isBroken = performance.now() - told > DEAD_SILENCE;
      nap(began);
    }
    throw lost("A process stopped answering");
  }
}

let joined: Group | undefined;

/** This process' group. The first call joins it, and the process leaves it when it exits. */
export function group(): Group {
  if (!joined) {
    joined = new Group(initializeMpi());
    process.once("exit", (status) => joined!.leave(status));
  }
  return joined;
}
