// What an option can be: how its flag's text is read, and how its value is checked.

import { bytes, checkPath, checkType, isWhole, oneOf, realNumber, refuse, wholeNumbers } from "./checks";

/** Without a `check`, a value is checked where it is used, against the file or the shape. */
export interface Kind {
  parse?: (text: string) => unknown;
  /** Throws a UsageError about `name`, which is the flag if there is one. */
  check?: (name: string, value: unknown) => unknown;
  isSwitch?: boolean;
}

/** An option has a flag if it has `help`. */
export interface Option extends Kind {
  /** What follows the flag in the help, such as `<R>`. */
  argument?: string;
  help?: string;
}

/** An entry for every key of `Options`, in the order of the help. */
export type Table<Options> = Record<keyof Options, Option>;

export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;

export const flag = (argument: string, help: string, kind?: Kind): Option => ({ argument, help, ...kind });

export const toggle = (help?: string): Option => ({ help, isSwitch: true });

/** Text that is no number is passed on as it is, for the check's message to show. */
const toNumber = (text: string): number | string =>
  /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : text;

export const NUMBER: Kind = { parse: toNumber };
export const NUMBERS: Kind = { parse: (text) => text.split(",").map(toNumber) };
export const PATH: Kind = { check: checkPath };
export const SIZE: Kind = { check: (_, value) => bytes(value) };
export const SLICES: Kind = {
  check: (name, value) => typeof value === "string" || refuse(name, value, "NumPy slices as text", "0:10,:"),
};
export const CALLBACK: Kind = {
  check: (name, value) => checkType(name, value, "a function", value === null || typeof value === "function"),
};
export const SIGNAL: Kind = {
  check: (name, value) =>
    value === null ||
    checkType(name, value, "an AbortSignal", typeof (value as AbortSignal).throwIfAborted === "function"),
};

export const real = (wanted: string, accepts: (value: number) => boolean, example: number): Kind => ({
  ...NUMBER,
  check: (name, value) => realNumber(name, value, wanted, accepts, example),
});

export const autoOr = (wanted: string, accepts: (value: number) => boolean, example: number): Kind => ({
  ...NUMBER,
  check: (name, value) => value === "auto" || realNumber(name, value, `auto, or ${wanted}`, accepts, example),
});

export const whole = (least: number, example: number): Kind =>
  real(`a whole number from ${least}`, (value) => isWhole(value, least), example);

export const countUpTo = (most: number, example: number): Kind =>
  real(`a whole number from 1 to ${most}`, (value) => isWhole(value, 1) && value <= most, example);

export const counts = (example: string): Kind => ({
  ...NUMBERS,
  check: (name, value) => wholeNumbers(name, value, example),
});

export const choice = (choices: readonly string[]): Kind => ({
  check: (name, value) => oneOf(name, value as string, choices),
});
