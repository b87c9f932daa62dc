import { clearTimeout, setTimeout } from "node:timers";
import { hasStatusLine, setStatusLine, type OutputFlags } from "./terminal";

export interface ProgressBar extends Disposable {
  /** `done` is the share of the work, if it is known. */
  update(done: number | undefined, text: string, secondsLeft?: number): void;
}

export function formatSeconds(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const BAR_WIDTH = 24;
const FRAME_MILLISECONDS = 100;

function line(done: number | undefined, text: string, secondsLeft?: number): string {
  const filled = Math.round(Math.min(done ?? 0, 1) * BAR_WIDTH);
  const bar = done === undefined ? "" : `${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} `;
  return `${bar}${text}${secondsLeft === undefined ? "" : `, ${formatSeconds(secondsLeft)} left`}`;
}

/** A line on stderr that clears itself at the end. It shows only on a terminal. */
export function progressBar({ quiet }: OutputFlags, opening: string): ProgressBar {
  if (quiet || !hasStatusLine()) return { update: () => {}, [Symbol.dispose]: () => {} };
  let latest = opening;
  let frame: NodeJS.Timeout | undefined;
  const draw = (): void => {
    frame = undefined;
    setStatusLine(latest);
  };
  draw();
  return {
    update: (done, text, secondsLeft) => {
      latest = line(done, text, secondsLeft);
      frame ??= setTimeout(draw, FRAME_MILLISECONDS);
    },
    [Symbol.dispose]: () => {
      clearTimeout(frame);
      setStatusLine("");
    },
  };
}
