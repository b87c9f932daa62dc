// A pipe is never waited on in a blocking call, which could not be aborted and would stop the process from exiting.
// The event loop waits, through a Socket, where it can. Elsewhere the pipe is polled.

import { constants, type BigIntStats, type Stats } from "node:fs";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { isMainThread } from "node:worker_threads";

const EAGER_MILLISECONDS = 1;
const LONGEST_PAUSE_MILLISECONDS = 20;

/** On Windows `isFIFO()` is always false, though the mode is right. */
export const isFifo = (stats: Stats | BigIntStats): boolean =>
  (Number(stats.mode) & constants.S_IFMT) === constants.S_IFIFO;

/**
 * Whether a Socket may take over a descriptor that this thread opened. A worker would close it again as it ends, when
 * the number may belong to another file. Windows has no descriptors that can be polled.
 */
export const mayUseSocket = (): boolean => isMainThread || process.platform === "win32";

/** On macOS, the event loop is never told that the other end of a named FIFO has closed. */
export const hearsOfClosing = (): boolean => process.platform !== "darwin";

/** Repeats `attempt` until it gives a value: at once to keep up with a fast peer, then less and less often. */
export async function poll<T>(attempt: () => T | undefined, signal?: AbortSignal): Promise<T> {
  const began = performance.now();
  for (;;) {
    const result = attempt();
    if (result !== undefined) return result;
    signal?.throwIfAborted();
    const waited = performance.now() - began;
    await (waited < EAGER_MILLISECONDS ? nextTurn() : sleep(Math.min(waited / 2, LONGEST_PAUSE_MILLISECONDS)));
  }
}
