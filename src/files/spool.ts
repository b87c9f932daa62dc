import { closeSync } from "node:fs";
import { Socket, type OnReadOpts, type SocketConstructorOpts } from "node:net";
import { TralsError } from "../base/errors";
import { explain, writeFully } from "./io";
import { openTemporary, temporaryName } from "./temporary";

const BUFFER_BYTES = 2 ** 18;

/**
 * Copies a pipe or socket to a temporary file, through one buffer and only as far as it is asked to.
 *
 * The event loop does the waiting. A blocking read could not be aborted, and would stop the process from exiting.
 */
export class Spool {
  /** The copy. */
  readonly fd = openTemporary();
  private readonly socket: Socket;
  private size = 0;
  private wanted = 0;
  private ended = false;
  private failure?: Error;
  private wake?: () => void;

  /** Takes over the descriptor `pipe`. */
  constructor(
    pipe: number,
    private readonly name: string,
  ) {
    const buffer = Buffer.allocUnsafe(BUFFER_BYTES);
    const options: SocketConstructorOpts & { onread: OnReadOpts } = {
      fd: pipe,
      readable: true,
      writable: false,
      onread: { buffer, callback: (count) => this.append(buffer.subarray(0, count)) },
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
    const wake = (): void => this.wake?.();
    signal?.addEventListener("abort", wake);
    this.wanted = count;
    try {
      for (;;) {
        signal?.throwIfAborted();
        if (this.failure) throw this.failure;
        if (this.ended || this.size >= count) return this.size;
        this.socket.ref().resume();
        await new Promise<void>((resolve) => (this.wake = resolve));
      }
    } finally {
      signal?.removeEventListener("abort", wake);
      this.wanted = 0;
      if (!this.socket.destroyed) this.socket.unref();
    }
  }

  close(): void {
    this.fail(new TralsError(`${this.name} was closed while it was being read.`));
    closeSync(this.fd);
  }

  /** Returns whether to read on. */
  private append(bytes: Uint8Array): boolean {
    try {
      writeFully(this.fd, bytes, this.size, temporaryName());
    } catch (error) {
      this.fail(error as Error);
      return false;
    }
    this.size += bytes.length;
    if (this.size < this.wanted) return true;
    this.wake?.();
    return false;
  }

  private fail(error: Error): void {
    this.failure ??= error;
    this.socket.destroy();
    this.wake?.();
  }
}
