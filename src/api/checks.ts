// Checks on the values of options. Messages name the flag, whose camelCase is the library's option.

import { inspect } from "node:util";
import { UsageError } from "../base/errors";
import { MAX_ORDER, MAX_RANK_PRODUCT, rankProduct } from "../base/limits";
import { formatShape, printable } from "../base/text";
import type { Relax } from "../core/objective/relaxation";
import type { Limits } from "../runtime/budget";
import type { RunOptions } from "./types";

const MAX_THREADS = 1024;

export function shown(value: unknown): string {
  const text = typeof value === "string" || Array.isArray(value) ? String(value) : inspect(value, { depth: 0 });
  return value === "" ? "an empty value" : printable(text).slice(0, 80);
}

export function refuse(flag: string, value: unknown, wanted: string, example: unknown): never {
  throw new UsageError(`${flag} takes ${wanted}, not ${shown(value)}. For example: ${flag} ${String(example)}`);
}

export const isWhole = (value: unknown, least: number): value is number =>
  Number.isSafeInteger(value) && (value as number) >= least;

export function wholeNumber<T>(flag: string, value: T, least: number, example: number): T {
  return value === undefined || isWhole(value, least)
    ? value
    : refuse(flag, value, `a whole number from ${least}`, example);
}

export function realNumber<T>(
  flag: string,
  value: T,
  wanted: string,
  accepts: (value: number) => boolean,
  example: number,
): T {
  const isValid = value === undefined || (typeof value === "number" && Number.isFinite(value) && accepts(value));
  return isValid ? value : refuse(flag, value, wanted, example);
}

export const relaxOf = (relax: Relax | undefined): Relax | undefined =>
  relax === "auto"
    ? relax
    : realNumber("--relax", relax, "auto, or a number between 0 and 2", (w) => w > 0 && w < 2, 1.5);

/** For what only a program can get wrong. */
export function checkType(what: string, value: unknown, wanted: string, isValid: boolean): void {
  if (!isValid) throw new UsageError(`${what} must be ${wanted}, not ${shown(value)}.`);
}

export const checkPath = (what: string, path: unknown): void =>
  checkType(what, path, "a string", typeof path === "string");

/** Checks the options that are no flags. */
function checkHooks(options: RunOptions): void {
  checkType("The options", options, "an object", typeof options === "object" && options !== null);
  for (const [name, value] of Object.entries(options) as [string, Partial<AbortSignal> | undefined][]) {
    if (value === undefined || value === null) continue;
    if (name === "signal") checkType(name, value, "an AbortSignal", typeof value.throwIfAborted === "function");
    if (/^on(Warning|Progress|Checkpoint|RidgeTrial|Unpack)$/.test(name))
      checkType(name, value, "a function", typeof value === "function");
  }
}

/** The value, or the first choice if there is none. */
export function oneOf<T extends string>(flag: string, value: T | undefined, choices: readonly T[]): T {
  if (value === undefined || choices.includes(value)) return value ?? choices[0];
  return refuse(flag, value, `${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}`, choices[0]);
}

/** A list of sizes, or of ranks. */
export function wholeNumbers(flag: string, value: unknown, example: string): number[] {
  const list: unknown[] = Array.isArray(value) ? value : [value];
  return list.length > 0 && list.every((each) => isWhole(each, 1))
    ? [...list]
    : refuse(flag, value, "whole numbers from 1", example);
}

export function bytes(value: unknown): number {
  const [, amount, unit] = /^(\d+\.?\d*|\.\d+)\s*([KMGT]?)(?:i?B)?$/i.exec(shown(value)) ?? [];
  const total = Number(amount) * 1024 ** " KMGT".indexOf(unit?.toUpperCase() || " ");
  return total > 0 ? total : refuse("--memory", value, "a size in bytes, K, M, G or T", "800M");
}

/** Every public function calls this before it looks at its options. */
export function limitsOf(options: RunOptions): Limits {
  checkHooks(options);
  const { threads, memory, signal } = options;
  realNumber(
    "--threads",
    threads,
    `a whole number from 1 to ${MAX_THREADS}`,
    (count) => isWhole(count, 1) && count <= MAX_THREADS,
    2,
  );
  return { threads, memory: memory === undefined ? undefined : bytes(memory), signal };
}

/** One rank for each mode of `shape`. `name` is what has that shape. */
export function ranksFor(rank: unknown, shape: readonly number[], name: string): number[] {
  const given = wholeNumbers("--rank", rank, "5");
  const order = shape.length;
  if (given.length === 1) return shape.map(() => given[0]);
  if (given.length === order || (given.length === order + 1 && given[order] === given[0])) return given.slice(0, order);
  const example = shape.map((_, n) => given[n] ?? given[0]).join(",");
  const fault =
    given.length === order + 1
      ? "ends on another rank than it starts with, so the ring does not close"
      : `lists ${given.length} values`;
  throw new UsageError(
    `--rank ${fault}; ${name} has ${order} modes (${formatShape(shape)}). Give one rank for the whole ring, or one per mode: --rank ${example}`,
  );
}

export function checkRankLimit(ranks: readonly number[], flag: string): void {
  if (rankProduct(ranks) <= MAX_RANK_PRODUCT) return;
  throw new UsageError(
    `${flag} gives ranks ${ranks.join(",")}, past the limit: the two largest may multiply to ${MAX_RANK_PRODUCT} at most. ` +
      `Lower them, to --rank ${Math.sqrt(MAX_RANK_PRODUCT)} or less.`,
  );
}

/** Why a tensor of this shape can have no ring, if it cannot. */
export function shapeFault(shape: readonly number[]): string | undefined {
  if (shape.includes(0)) return `has an empty mode (${formatShape(shape)}), so there is nothing to fit`;
  if (shape.length < 2) return `has order ${shape.length} (${formatShape(shape)}), but a ring needs at least 2 modes`;
  return shape.length > MAX_ORDER ? `has order ${shape.length}, past the limit of ${MAX_ORDER} modes` : undefined;
}
