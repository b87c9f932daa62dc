import { deserialize, serialize } from "node:v8";
import { TralsError } from "../base/errors";
import type { Stretch } from "./heap";

/** What a worker needs in order to run the tasks of a job. */
export interface Posting {
  file: string;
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
const BOARD_BYTES = 1 << 22;

/**
 * The shared notice board on which the main thread posts one job at a time. A job cannot end while a task of it is
 * claimed, so a thread that has claimed one may read the posting without a lock.
 */
export class Board {
  private readonly words: Int32Array;
  private readonly bytes: Uint8Array;
  private lastRead?: { serial: number; posting: Posting };

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(BOARD_BYTES)) {
    this.words = new Int32Array(buffer, 0, Word.Count);
    this.bytes = new Uint8Array(buffer);
  }

  /** Offers the last `open` tasks of a job. */
  post(posting: Posting, open: number): void {
    const encoded = serialize(posting);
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
      this.lastRead = { serial, posting: deserialize(encoded) as Posting };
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
    const encoded = Buffer.from(message).subarray(0, POSTING_AT - FAILURE_AT);
    if (Atomics.compareExchange(this.words, Word.FailureBytes, 0, encoded.length) === 0) {
      this.bytes.set(encoded, FAILURE_AT);
    }
    this.cancel();
  }

  /** The failure of a job that has ended. */
  failure(): TralsError | undefined {
    const length = this.words[Word.FailureBytes];
    return length ? new TralsError(Buffer.from(this.buffer, FAILURE_AT, length).toString()) : undefined;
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
