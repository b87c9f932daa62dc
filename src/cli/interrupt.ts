import { constants } from "node:os";

/** Why a run was aborted: the signal's name and the shell's exit status for it. */
export class Interruption extends Error {
  readonly status: number;

  constructor(signal: "SIGINT" | "SIGTERM") {
    super(`Stopped by ${signal}.`);
    this.status = 128 + constants.signals[signal];
  }
}

/** Wrappers such as npx pass on a Ctrl-C that the terminal has already sent, so repeats this close are one signal. */
const ECHO_MILLISECONDS = 50;

/** Aborts on the first SIGINT or SIGTERM, so that the command can end in good order, and exits on the second. */
export function abortOnSignals(): AbortSignal {
  const controller = new AbortController();
  let firstAt = Infinity;
  for (const name of ["SIGINT", "SIGTERM"] as const) {
    process.on(name, () => {
      const interruption = new Interruption(name);
      if (performance.now() - firstAt > ECHO_MILLISECONDS) process.exit(interruption.status);
      firstAt = Math.min(firstAt, performance.now());
      controller.abort(interruption);
    });
  }
  return controller.signal;
}
