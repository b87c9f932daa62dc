export const product = (values: readonly number[]): number => values.reduce((total, value) => total * value, 1);

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** 0, 1, …, count − 1. */
export const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

export const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);

export const roundUp = (value: number, multiple: number): number => Math.ceil(value / multiple) * multiple;

export const sameNumbers = (a: readonly number[], b: readonly number[]): boolean =>
  a.length === b.length && a.every((value, index) => value === b[index]);
