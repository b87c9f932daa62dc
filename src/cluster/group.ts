// The processes of an MPI job, working as one. A transfer begins only after a roll call has found all of them ready for
// it, so none ever blocks on a process that has failed, and all hear of a failure or a signal while they work.

import { hostname } from "node:os";
import { clearInterval, setInterval } from "node:timers";
import { setImmediate as nextTurn } from "node:timers/promises";
import { TralsError, UsageError } from "../base/errors";
import { range } from "../base/numbers";
import { printable } from "../base/text";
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

interface Failure {
  name: string;
  message: string;
  host: string;
}

interface Run {
  /** The caller's. */
  signal?: AbortSignal;
  warn?: (message: string) => void;
  /** Follows that, and the other processes. */
  stop: AbortController;
}

export const describeProcess = (index: number, host: string): string => `Process ${index} on ${printable(host)}`;

export class Group {
  readonly index: number;
  readonly size: number;
  private readonly rollCall: RollCall;
  private run?: Run;
  private isWaiting = false;
  /** Whether a process has died or this one has left, after which no roll call can end. */
  private isBroken = false;

  constructor(private readonly mpi: Mpi) {
    ({ index: this.index, size: this.size } = mpi);
    this.rollCall = new RollCall(mpi);
  }

  /**
   * Runs `work`, as every process must. Its signal aborts as soon as any process has failed or been interrupted.
   * If one failed, all reject with its error.
   */
  async together<T>(signal: Run["signal"], warn: Run["warn"], work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.run) throw new UsageError("Only one call can use MPI at a time. Await each before you make the next.");
    const { stop } = (this.run = { signal, warn, stop: new AbortController() });
    const abort = (): void => stop.abort(signal!.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    const pulse = setInterval(() => this.isWaiting || this.isBroken || this.answer(State.Working), PULSE);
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
    return this.whenReady(values.length, () => this.mpi.sum(values));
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

  private answer(state: State, number?: number): Roll | undefined {
    const roll = this.rollCall.poll(state, number);
    const stopped = roll?.firstIn(State.Interrupted, State.Failed, State.Exiting);
    if (stopped !== undefined) this.run!.stop.abort(new TralsError(`Process ${stopped} was stopped.`));
    return roll;
  }

  /** Answers until a roll satisfies `isFinal`. Returns none if a process stays silent after this one was told to stop. */
  private async attend(state: State, number: number, isFinal: (roll: Roll) => boolean): Promise<Roll | undefined> {
    const run = this.run!;
    const began = performance.now();
    this.isWaiting = true;
    try {
      for (let heard = began; !this.isBroken; await nextTurn()) {
        const roll = this.answer(state, number);
        if (roll && isFinal(roll)) return roll;
        if (roll || !run.signal?.aborted) heard = performance.now();
        if (performance.now() - heard > SUSPECT_SILENCE) {
          run.warn?.("A process does not answer, and has most likely been killed. If so, no result will be written.");
          run.warn = undefined;
        }
        this.isBroken = performance.now() - heard > DEAD_SILENCE;
        if (!roll) nap(began);
      }
    } finally {
      this.isWaiting = false;
    }
  }

  private async whenReady<T>(count: number, transfer: () => T): Promise<T> {
    const { signal } = this.run!.stop;
    signal.throwIfAborted();
    const roll = await this.attend(State.Ready, count, (roll) => signal.aborted || !roll.has(State.Working));
    // Once all have said that they are ready, the others go ahead, whatever has happened here since.
    if (roll?.isAll(State.Ready) && roll.least === roll.greatest) return transfer();
    signal.throwIfAborted();
    throw new TralsError("The processes have taken different steps. Run the same trals and Node on every host.");
  }

  private gather<T>(value: T): T[] {
    const text = Buffer.from(JSON.stringify([value]));
    const lengths = new Float64Array(this.size);
    lengths[this.index] = text.length;
    this.mpi.sum(lengths);
    const width = lengths.reduce((most, length) => Math.max(most, length));
    const all = this.mpi.concatenate(Buffer.concat([text], width));
    return range(this.size).map((n) => (JSON.parse(all.toString("utf8", n * width, n * width + lengths[n])) as T[])[0]);
  }

  /** Waits for all processes to end their work, and throws what kept any of them from it. */
  private async end(error: Error | undefined): Promise<void> {
    const state = error ? State.Failed : this.run!.stop.signal.aborted ? State.Interrupted : State.Done;
    const roll = await this.attend(state, 0, (roll) => !roll.has(State.Working, State.Ready));
    if (!roll || roll.has(State.Exiting)) throw error ?? lost(roll?.firstIn(State.Exiting));
    const first = roll.firstIn(State.Failed);
    if (first === undefined) return;
    const failures = this.gather(error && { name: error.name, message: error.message, host: hostname() });
    if (failures.every((each) => each?.message === error?.message)) throw error!;
    throw blame(first, failures[first]!);
  }
}

const lost = (index: number | undefined): TralsError =>
  new TralsError(
    `${index === undefined ? "A process stopped answering" : `Process ${index} exited early`}, so no result was written. ` +
      "The launcher's message says why; if it was killed for want of memory, lower --memory.",
  );

function blame(index: number, { name, message, host }: Failure): Error {
  const Kind = { UsageError, TralsError }[name] ?? Error;
  return new Kind(`${describeProcess(index, host)}: ${message}`);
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
