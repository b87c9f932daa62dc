import type { SingleBar } from "cli-progress";
import type { OutputFlags } from "./terminal";

export interface ProgressBar extends Disposable {
  /** `done` is the share of the work, if it is known. */
  update(done: number | undefined, text: string, secondsLeft?: number): void;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const BAR_WIDTH = 24;

function line(done: number | undefined, text: string, secondsLeft?: number): string {
  const filled = Math.round(Math.min(done ?? 0, 1) * BAR_WIDTH);
  const bar = done === undefined ? "" : `${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} `;
  return `${bar}${text}${secondsLeft === undefined ? "" : `, ${formatSeconds(secondsLeft)} left`}`;
}

/** A line on stderr that clears itself at the end. It shows only on a terminal. */
export async function progressBar({ quiet }: OutputFlags, opening: string): Promise<ProgressBar> {
  if (quiet || !process.stderr.isTTY) return { update: () => {}, [Symbol.dispose]: () => {} };
  const { default: library } = await import("cli-progress");
  // `linewrap: true` leaves the terminal's modes alone, so that even a kill leaves nothing to restore.
  const options = {
    format: (_: unknown, __: unknown, { text }: { text: string }) => text,
    clearOnComplete: true,
    linewrap: true,
  };
  const bar: SingleBar = new library.SingleBar(options);
  const fit = (text: string): { text: string } => ({ text: text.slice(0, (process.stderr.columns || 80) - 1) });
  bar.start(1, 0, fit(opening));
  return {
    update: (done, text, secondsLeft) => bar.update(0, fit(line(done, text, secondsLeft))),
    [Symbol.dispose]: () => bar.stop(),
  };
}
