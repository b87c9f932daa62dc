// How every command speaks: results on stdout, all else on stderr.

import { UsageError } from "../base/errors";
import { isStdout } from "../io/files/output";

export interface OutputFlags {
  json?: boolean;
  quiet?: boolean;
}

let isMuted = false;

/** Drops all that this process would print. */
export function mute(): void {
  isMuted = true;
}

export function print(stream: "stdout" | "stderr", text: string): void {
  if (!isMuted) process[stream].write(text);
}

export const hasStatusLine = (): boolean => process.stderr.isTTY && process.env.TERM !== "dumb";

let statusLine = "";

export const isStatusShown = (): boolean => statusLine !== "";

/**
 * Rewrites the line that the cursor is on. Nothing else on the terminal is touched, not even its saved cursor, so other
 * output cannot be lost and a kill leaves nothing to restore.
 */
export function setStatusLine(text: string): void {
  if (text !== statusLine) print("stderr", `\r${text.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  statusLine = text;
}

/** Prints a line on stderr, above any status line. */
function tell(message: string): void {
  const status = statusLine;
  setStatusLine("");
  print("stderr", `trals: ${message}\n`);
  setStatusLine(status);
}

export const warn = (message: string): void => tell(`warning: ${message}`);

export function note({ quiet }: OutputFlags, message: string): void {
  if (!quiet) tell(message);
}

/** Prints a command's result, as JSON or as text. JSON has `null` for a number that is not finite. */
export function show({ json, quiet }: OutputFlags, result: object, text: string): void {
  if (json) print("stdout", `${JSON.stringify(result, null, 2)}\n`);
  else if (!quiet) print("stdout", `${text}\n`);
}

/** The flags to print under, when `out` may be stdout. */
export function besideOutput(flags: OutputFlags, out: string, flag: string): OutputFlags {
  if (!isStdout(out)) return flags;
  if (flags.json)
    throw new UsageError(`--json and ${flag} - would both write to stdout. Leave out --json, or give ${flag} a file.`);
  if (process.stdout.isTTY)
    throw new UsageError(`${flag} - would print binary data on the terminal. Pipe it, or give ${flag} a file.`);
  return { quiet: true };
}

/** The JSON fields that name a command's files. `out` is an older name of `output`. */
export const filesOf = (
  input: string | string[] | undefined,
  out: string,
): { input: typeof input; output: string; out: string } => ({ input, output: out, out });

/** Lines of a name and a value, with the values aligned. */
export function aligned(rows: (string | number | undefined)[][]): string {
  const width = rows.reduce((most, [name]) => Math.max(most, String(name).length), 0);
  return rows.map(([name, value]) => `${String(name).padEnd(width)}  ${value}`).join("\n");
}

/** Rows without a value are left out. */
export const table = (rows: Record<string, string | number | undefined>): string =>
  aligned(Object.entries(rows).filter(([, value]) => value !== undefined));

export const rounded = (value: number, digits = 4): string =>
  value !== 0 && Math.abs(value) < 1e-3 ? value.toExponential(digits - 1) : String(Number(value.toPrecision(digits)));
