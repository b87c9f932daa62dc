import { closeSync, readSync } from "node:fs";
import { Socket, type OnReadOpts, type SocketConstructorOpts } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { TralsError } from "../../base/errors";
import { untilAborted } from "../../runtime/abort";
import { attempt, explain, STDIN, unlessCode, writeFully } from "./io";
import { hearsOfClosing, mayUseSocket, poll } from "./pipes";
import { openTemporary, temporaryName } from "./temporary";

const BUFFER_BYTES = 2 ** 18;

/** Copies a pipe or socket to a temporary file, through one buffer and only as far as it is asked to. */
export class Spool {
  /** The copy. */
  readonly fd = openTemporary();
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  private readonly socket?: Socket;
  private size = 0;
  private wanted = 0;
  private ended = false;
  private failure?: Error;
  private wake?: () => void;

  /** Takes over the descriptor `pipe`. A named FIFO is not `connected` until a writer has come. */
  constructor(
    private readonly pipe: number,
    private readonly name: string,
    private connected: boolean,
  ) {
    if (pipe !== STDIN && !mayUseSocket()) return;
    const options: SocketConstructorOpts & { onread: OnReadOpts } = {
      fd: pipe,
      readable: true,
      writable: false,
      onread: { buffer: this.buffer, callback: (count) => this.append(count) },
    };
    this.socket = new Socket(options)
      .on("error", (error) => this.fail(explain(error, `read ${name}`)))
      .on("end", () => {
        this.ended = true;
        this.wake?.();
      });
  }

  /** Waits until the copy has `count` bytes or the pipe ends, and returns the copy's size. One call at a time. */
  async reach(count: number, signal?: AbortSignal): Promise<number> {
    this.wanted = count;
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (this.failure) throw this.failure;
        if (this.ended || this.size >= count) return this.size;
        this.socket?.ref().resume();
        if (this.socket && hearsOfClosing())
          await untilAborted(new Promise<void>((wake) => (this.wake = wake)), signal);
        else await poll(() => this.readNow() || undefined, signal).then(() => nextTurn());
      }
    } finally {
      this.wanted = 0;
      if (!this.socket?.destroyed) this.socket?.unref();
    }
  }

  close(): void {
    this.fail(new TralsError(`${this.name} was closed while it was being read.`));
    if (!this.socket) closeSync(this.pipe);
    closeSync(this.fd);
  }

  /** Takes what the pipe holds, and returns whether there is any news. */
  private readNow(): boolean {
    if (this.failure || this.ended || this.size >= this.wanted) return true;
    const count = attempt(`read ${this.name}`, () => unlessCode(["EAGAIN"], () => readSync(this.pipe, this.buffer)));
    if (count === 0) return (this.ended = this.connected);
    this.connected = true;
    if (count !== undefined) this.append(count);
    return count !== undefined;
  }

  /** Copies the start of the buffer, and returns whether to read on. */
  private append(count: number): boolean {
    try {
      writeFully(this.fd, this.buffer.subarray(0, count), this.size, temporaryName());
    } catch (error) {
      this.fail(error as Error);
      return false;
    }
    this.connected = true;
    this.size += count;
    if (this.size < this.wanted) return true;
    this.wake?.();
    return false;
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.socket?.destroy();
    this.wake?.();
  }
}
