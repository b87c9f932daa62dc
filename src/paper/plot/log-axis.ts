import { range } from "../../base/numbers";

interface Ticks {
  /** Ascending. The first and last are the axis's ends. */
  values: number[];
  label: (value: number) => string;
}

const MAX_STEPS = 7;
/** An axis spans at least this share of its values, so that labels stay short and rounding is not magnified. */
const LEAST_SPREAD = 0.01;

export const fitsLogAxis = (value: number): boolean => value > 0 && Number.isFinite(value);

const decimal = (mantissa: number, exponent: number): number => Number(`${mantissa}e${exponent}`);
const decadeOf = (value: number): number => Number(value.toExponential().split("e")[1]);

/** Powers of ten, evenly thinned. */
function decades(least: number, greatest: number): number[] {
  const [low, high] = [decadeOf(least), Math.ceil(Math.log10(greatest))];
  const step = Math.ceil((high - low) / MAX_STEPS);
  return range(Math.ceil((high - low) / step) + 1)
    .map((count) => decimal(1, high - count * step))
    .toReversed();
}

/** 1, 2, 5, 10, … times the decade of `least`. */
const roundValuesFrom = (least: number): number[] =>
  range(4).flatMap((up) => [1, 2, 5].map((mantissa) => decimal(mantissa, decadeOf(least) + up)));

function roundValues(least: number, greatest: number): number[] {
  const values = roundValuesFrom(least);
  return values.slice(
    values.findLastIndex((value) => value <= least),
    values.findIndex((value) => value >= greatest) + 1,
  );
}

/** Equal steps, for a range so narrow that a logarithm is nearly linear on it. */
function equalSteps(least: number, greatest: number): number[] {
  const margin = Math.max(LEAST_SPREAD * least - (greatest - least), 0) / 2;
  const [low, high] = [least - margin, greatest + margin];
  const finest = (high - low) / (MAX_STEPS - 1);
  const step = roundValuesFrom(finest).find((value) => value >= finest)!;
  const first = Math.floor(low / step);
  return range(Math.ceil(high / step) - first + 1).map((count) => Number(((first + count) * step).toPrecision(10)));
}

/** Round ticks that enclose those of `data` that a log axis can show. */
export function logTicks(data: readonly number[]): Ticks {
  const sorted = data.filter(fitsLogAxis).sort((a, b) => a - b);
  const [least = 0.1, greatest = 1] = [sorted[0], sorted.at(-1)];
  const choose = greatest > 50 * least ? decades : greatest > 3 * least ? roundValues : equalSteps;
  const values = choose(least, greatest);
  const isPlain = values[0] >= 1e-3 && values.at(-1)! <= 1e4;
  const label = (value: number): string => {
    const rounded = Number(value.toPrecision(10));
    return isPlain || rounded === 1 ? String(rounded) : rounded.toExponential();
  };
  return { values, label };
}
