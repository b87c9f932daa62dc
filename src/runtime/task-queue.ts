import { TralsError } from "../base/errors";
import type { Stretch } from "./heap";
import { host } from "./host";

/** What a worker needs in order to run the tasks of a job. */
export interface Posting {
  name: string;
  args: unknown;
  tasks: number;
  /** Each worker's stretch of the heap. */
  lanes: Stretch[];
}

const enum Word {
  Unclaimed,
  Unfinished,
  Serial,
  PostingBytes,
  FailureBytes,
  Count,
}

const FAILURE_AT = Word.Count * 4;
const POSTING_AT = 1 << 14;
const QUEUE_BYTES = 1 << 22;

/**
 * The tasks of one job at a time, which the main thread posts in shared memory. A job cannot end while a task of it is
 * claimed, so a thread that has claimed one may read the posting without a lock.
 */
export class TaskQueue {
  private readonly words: Int32Array;
  private readonly bytes: Uint8Array;
  private lastRead?: { serial: number; posting: Posting };

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(QUEUE_BYTES)) {
    this.words = new Int32Array(buffer, 0, Word.Count);
    this.bytes = new Uint8Array(buffer);
  }

  /** Offers the last `open` tasks of a job. */
  post(posting: Posting, open: number): void {
    const encoded = host.threads!.serialize(posting);
    this.bytes.set(encoded, POSTING_AT);
    this.words[Word.PostingBytes] = encoded.length;
    this.words[Word.FailureBytes] = 0;
    this.words[Word.Serial]++;
    Atomics.store(this.words, Word.Unfinished, open);
    Atomics.store(this.words, Word.Unclaimed, open);
    Atomics.notify(this.words, Word.Unclaimed);
  }

  read(): Posting {
    const serial = this.words[Word.Serial];
    if (this.lastRead?.serial !== serial) {
      const encoded = this.bytes.slice(POSTING_AT, POSTING_AT + this.words[Word.PostingBytes]);
      this.lastRead = { serial, posting: host.threads!.deserialize(encoded) as Posting };
    }
    return this.lastRead.posting;
  }

  /** Claims a task, and returns how many were unclaimed before: the task is `tasks` minus that. 0 means none. */
  claim(): number {
    for (;;) {
      const left = Atomics.load(this.words, Word.Unclaimed);
      if (left === 0 || Atomics.compareExchange(this.words, Word.Unclaimed, left, left - 1) === left) return left;
    }
  }

  finish(tasks = 1): void {
    if (Atomics.sub(this.words, Word.Unfinished, tasks) === tasks) Atomics.notify(this.words, Word.Unfinished);
  }

  /** Withdraws the tasks that no thread has begun. */
  cancel(): void {
    this.finish(Atomics.exchange(this.words, Word.Unclaimed, 0));
  }

  /** Records the first failure of a job, and cancels the rest of it. */
  fail(error: unknown): void {
    const message = error instanceof TralsError ? error.message : `A worker thread failed: ${String(error)}`;
    const encoded = new TextEncoder().encode(message).subarray(0, POSTING_AT - FAILURE_AT);
    if (Atomics.compareExchange(this.words, Word.FailureBytes, 0, encoded.length) === 0) {
      this.bytes.set(encoded, FAILURE_AT);
    }
    this.cancel();
  }

  /** The failure of a job that has ended. */
  failure(): TralsError | undefined {
    const end = FAILURE_AT + this.words[Word.FailureBytes];
    return end > FAILURE_AT ? new TralsError(new TextDecoder().decode(this.bytes.slice(FAILURE_AT, end))) : undefined;
  }

  waitForWork(): void {
    Atomics.wait(this.words, Word.Unclaimed, 0);
  }

  /** Whether the job ended within the time. */
  waitForEnd(milliseconds: number): boolean {
    const unfinished = Atomics.load(this.words, Word.Unfinished);
    if (unfinished > 0) Atomics.wait(this.words, Word.Unfinished, unfinished, milliseconds);
    return Atomics.load(this.words, Word.Unfinished) === 0;
  }
}
