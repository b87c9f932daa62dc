// NumPy's basic indexing, written as text: `0:10,:,5`, `::-1`, `...,0`.

import { UsageError } from "./errors";
import { formatShape, printable } from "./text";

/** The indices `first`, `first + step`, … of one mode. */
export interface Span {
  first: number;
  step: number;
  count: number;
  /** An integer index, which removes the mode. */
  drops?: boolean;
}

export const wholeSpan = (count: number): Span => ({ first: 0, step: 1, count });

export const selectedShape = (spans: readonly Span[]): number[] =>
  spans.filter(({ drops }) => !drops).map(({ count }) => count);

/** One span for each mode of `shape`. Modes that the text leaves out are taken whole. */
export function parseSlices(text: string, shape: readonly number[], flag: string): Span[] {
  const refuse = (reason: string): never => {
    const example = shape.map((size, mode) => (mode === 0 ? `0:${size}` : ":")).join(",");
    throw new UsageError(
      `${flag} ${printable(text)} ${reason}. Give NumPy slices, one for each mode: ${flag} ${example}`,
    );
  };
  const items = text
    .replace(/\s/g, "")
    .replace(/^\[(.*)\]$/, "$1")
    .replace(/,$/, "")
    .split(",");
  const ellipsis = items.includes("...") ? items.indexOf("...") : items.length;
  const given = items.toSpliced(ellipsis, 1);
  if (given.length > shape.length) refuse(`has ${given.length} entries, but the shape is ${formatShape(shape)}`);

  return given.toSpliced(ellipsis, 0, ...shape.slice(given.length).map(() => ":")).map((item, mode) => {
    const size = shape[mode];
    if (/^[+-]?\d+$/.test(item)) {
      const index = Number(item);
      if (index < -size || index >= size) refuse(`asks for index ${item} of mode ${mode}, which has size ${size}`);
      return { first: (index + size) % size, step: 1, count: 1, drops: true };
    }
    const [, start, stop, stride] =
      /^([+-]?\d+)?:([+-]?\d+)?(?::([+-]?\d+)?)?$/.exec(item) ?? refuse(`has "${printable(item)}", which is no slice`);
    const step = Number(stride ?? 1);
    if (step === 0) refuse("has a step of 0");
    const [low, high] = step > 0 ? [0, size] : [-1, size - 1];
    const bound = (index: number): number => Math.min(Math.max(index < 0 ? index + size : index, low), high);
    const first = start ? bound(Number(start)) : step > 0 ? low : high;
    const end = stop ? bound(Number(stop)) : step > 0 ? high : low;
    const count = Math.max(Math.ceil((end - first) / step), 0);
    return { first, step: count > 1 ? step : 1, count };
  });
}
