// Checks on the values of options. Messages name the flag, whose camelCase is the library's option.

import { inspect } from "node:util";
import { UsageError } from "../base/errors";
import { MAX_ORDER, MAX_RANK_PRODUCT, rankProduct } from "../base/limits";
import { formatShape, printable } from "../base/text";
import type { Limits } from "../runtime/budget";
import type { RunOptions } from "./types";

export function shown(value: unknown): string {
  const text = typeof value === "string" || Array.isArray(value) ? String(value) : inspect(value, { depth: 0 });
  return value === "" ? "an empty value" : printable(text).slice(0, 80);
}

export function refuse(flag: string, value: unknown, wanted: string, example: unknown): never {
  throw new UsageError(`${flag} takes ${wanted}, not ${shown(value)}. For example: ${flag} ${String(example)}`);
}

export const isWhole = (value: unknown, least: number): value is number =>
  Number.isSafeInteger(value) && (value as number) >= least;

export function realNumber(
  flag: string,
  value: unknown,
  wanted: string,
  accepts: (value: number) => boolean,
  example: number,
): void {
  if (typeof value !== "number" || !Number.isFinite(value) || !accepts(value)) refuse(flag, value, wanted, example);
}

/** For what only a program can get wrong. */
export function checkType(what: string, value: unknown, wanted: string, isValid: boolean): void {
  if (!isValid) throw new UsageError(`${what} must be ${wanted}, not ${shown(value)}.`);
}

export const checkPath = (what: string, path: unknown): void =>
  checkType(what, path, "a string", typeof path === "string");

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

/** Of options that have been checked. */
export function limitsOf({ threads, memory, signal }: RunOptions): Limits {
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
