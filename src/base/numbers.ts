export function product(values: readonly number[]): number {
  let total = 1;
  for (let index = 0; index < values.length; index++) total *= values[index];
  return total;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** Unlike `Math.min(...values)`, these two take a list of any length. */
export const minimum = (values: readonly number[]): number => values.reduce((a, b) => Math.min(a, b), Infinity);
export const maximum = (values: readonly number[]): number => values.reduce((a, b) => Math.max(a, b), -Infinity);

/** The first of the options that cost least. */
export const cheapest = <T>(options: readonly T[], costOf: (option: T) => number): T =>
  options.reduce((best, other) => (costOf(other) < costOf(best) ? other : best));

/** 0, 1, …, count − 1. */
export function range(count: number): number[] {
  const indices = [];
  for (let index = 0; index + 1 <= count; index++) indices.push(index);
  return indices;
}

export const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);

export const roundUp = (value: number, multiple: number): number => Math.ceil(value / multiple) * multiple;

export const sameNumbers = (a: readonly number[], b: readonly number[]): boolean =>
  a.length === b.length && a.every((value, index) => value === b[index]);
