import { clearTimeout, setInterval, setTimeout } from "node:timers";
import { hasStatusLine, isStatusShown, note, setStatusLine, type OutputFlags } from "./terminal";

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
const LOG_MILLISECONDS = 30_000;

/** What the open progress bar last said, whether or not it is drawn. */
let latest: string | undefined;

function barOf(done: number | undefined): string {
  if (done === undefined) return "";
  return `${"█".repeat(Math.round(Math.min(done, 1) * BAR_WIDTH)).padEnd(BAR_WIDTH, "░")} `;
}

/** A line on stderr that clears itself at the end. It is drawn only on a terminal; elsewhere `logProgress` tells of it. */
export function progressBar({ quiet }: OutputFlags, opening: string): ProgressBar {
  const isDrawn = !quiet && hasStatusLine();
  let share: number | undefined;
  let frame: NodeJS.Timeout | undefined;
  const draw = (): void => {
    frame = undefined;
    setStatusLine(`${barOf(share)}${latest}`);
  };
  latest = opening;
  if (isDrawn) draw();
  return {
    update: (done, text, secondsLeft) => {
      share = done;
      latest = secondsLeft === undefined ? text : `${text}, ${formatSeconds(secondsLeft)} left`;
      if (isDrawn) frame ??= setTimeout(draw, FRAME_MILLISECONDS);
    },
    [Symbol.dispose]: () => {
      latest = undefined;
      clearTimeout(frame);
      setStatusLine("");
    },
  };
}

/** From now on, writes a plain line every half minute in which no progress bar is drawn. */
export function logProgress(flags: OutputFlags, command: string): void {
  const began = performance.now();
  setInterval(() => {
    const elapsed = formatSeconds(Math.round((performance.now() - began) / 1000));
    if (!isStatusShown()) note(flags, `${command}, after ${elapsed}: ${latest ?? "still working"}`);
  }, LOG_MILLISECONDS).unref();
}
