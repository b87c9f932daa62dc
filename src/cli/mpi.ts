// The command line as one of several processes. Only the first of them prints and writes.

import { group } from "../host/mpi/group";
import { launch } from "../host/mpi/launcher";
import { mute, warn } from "./terminal";

let index: number | undefined;

export const isFirstProcess = (): boolean => !index;

/** Call before the arguments are parsed, so that a mistake in them is reported once. */
export function joinIfAsked(argv: readonly string[]): void {
  if (!argv.includes("--mpi")) return;
  ({ index } = group());
  if (!isFirstProcess()) mute();
}

/** Waits for the others, since mpirun kills all when one exits with an error. Returns the exit status that all share. */
export const leave = (status: number): number => (index === undefined ? status : group().leave(status));

/** For a command that could have had --mpi, and has not. */
export function warnIfLaunched(): void {
  const { processes = 1, index = 0 } = launch() ?? {};
  if (processes === 1 || index > 0) return;
  warn(`${processes} processes were started without --mpi, so each does all the work alone. Add --mpi to divide it.`);
}
