import { setInterval } from "node:timers";
import type { SingleBar } from "cli-progress";
import { hasStatusLine, isStatusShown, note, setStatusLine, type OutputFlags } from "./terminal";

export interface ProgressBar extends Disposable {
  /** `done` is the share of the work, if it is known. */
  update(done: number | undefined, text: string, secondsLeft?: number): void;
}

function formatSeconds(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

const BAR_WIDTH = 24;
const FRAME_MILLISECONDS = 100;
const LOG_MILLISECONDS = 30_000;

/** What the open progress bar last said, whether or not it is drawn. */
let latest: string | undefined;

/** On a terminal, cli-progress would save and restore the cursor. So it writes plain lines, and we place them. */
function startBar(): SingleBar {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- A run without a bar does not load it.
  const { SingleBar, Format, Presets } = require("cli-progress") as typeof import("cli-progress");
  const stream = { columns: Infinity, write: (line: string) => line === "\n" || setStatusLine(line) };
  const bar = new SingleBar({
    ...Presets.shades_classic,
    format: (options, { progress }, { hasShare }: { hasShare?: boolean }) =>
      `${hasShare ? `${Format.BarFormat(progress, options)} ` : ""}${latest}`,
    barsize: BAR_WIDTH,
    stream: stream as unknown as NodeJS.WritableStream,
    noTTYOutput: true,
    notTTYSchedule: FRAME_MILLISECONDS,
  });
  bar.start(1, 0);
  return bar;
}

/** A line on stderr that clears itself at the end. It is drawn only on a terminal; elsewhere `logProgress` tells of it. */
export function progressBar({ quiet }: OutputFlags, opening: string): ProgressBar {
  latest = opening;
  const bar = !quiet && hasStatusLine() ? startBar() : undefined;
  return {
    update: (done, text, secondsLeft) => {
      latest = secondsLeft === undefined ? text : `${text}, ${formatSeconds(secondsLeft)} left`;
      bar?.update(done ?? 0, { hasShare: done !== undefined });
    },
    [Symbol.dispose]: () => {
      bar?.stop();
      latest = undefined;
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
