import { constants } from "node:os";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { isatty } from "node:tty";
import { untilAborted } from "../runtime/abort";

/** Why a run was aborted. */
export class Interruption extends Error {
  constructor(readonly signal: "SIGINT" | "SIGTERM" | "SIGHUP") {
    super(`Stopped by ${signal}.`);
  }
}

/** Wrappers such as npx pass on a Ctrl-C that the terminal has already sent, so repeats this close are one signal. */
const ECHO_MILLISECONDS = 50;
/** How long the reader of the last lines is waited for. */
const FLUSH_MILLISECONDS = 1000;

/** What a shell shows for a process that a signal has ended. */
export const statusAfter = (signal: Interruption["signal"]): number => 128 + constants.signals[signal];

type StdioStream = NodeJS.WriteStream & { _handle?: { setBlocking?(isBlocking: boolean): void } };

/**
 * Ends the process by the signal itself, or a shell would take it for handled and go on with its loop. Windows has no
 * such ending, and a container's first process is deaf to it, so they get the status that a shell would show.
 */
function endBy(signal: Interruption["signal"]): never {
  process.once("exit", () => {
    if (process.platform === "win32") return;
    // Node restores these pipes only at an ordinary exit, and other programs may share them.
    for (const stream of [process.stdout, process.stderr] as StdioStream[]) stream._handle?.setBlocking?.(true);
    process.removeAllListeners(signal).kill(process.pid, signal);
  });
  process.exit(statusAfter(signal));
}

/** Aborts on the first signal, so that the command can end in good order, and ends the process on the second. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  // Node undoes what nohup does to SIGHUP. But nohup also takes the output off the terminal, and such a run needs none.
  const outlivesTerminal = process.platform !== "win32" && !isatty(1) && !isatty(2);
  process.on("SIGHUP", () => outlivesTerminal || controller.abort(new Interruption("SIGHUP")));
  let firstAt = Infinity;
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      if (performance.now() - firstAt > ECHO_MILLISECONDS) endBy(signal);
      firstAt = Math.min(firstAt, performance.now());
      controller.abort(new Interruption(signal));
    });
  }
  return controller.signal;
}

/** Call when the command is over. Waits for its output to be read, and ends the process if `signal` has aborted. */
export async function endIfInterrupted(signal: AbortSignal): Promise<void> {
  const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((resolve) => (stream.writableLength > 0 ? stream.write("", resolve) : resolve(undefined)));
  const written = Promise.all([process.stdout, process.stderr].map(flushed));
  await untilAborted(written, signal).catch(() => Promise.race([written, sleep(FLUSH_MILLISECONDS)]));
  // A signal is heard only when the event loop polls, which it does between these two turns.
  await nextTurn();
  await nextTurn();
  if (signal.aborted) endBy((signal.reason as Interruption).signal);
}
