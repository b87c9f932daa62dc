// A ring's largest entries need not meet in any of its terms, as in a sum of rings that keep their scales in different
// cores. Scaling each core by its largest entry would then lose the terms. Levelling first moves powers of two across
// each bond index, which changes no term, until the largest term is made of entries near 1 and no entry is larger.

import { maximum, range, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { ceilingOf, shifted } from "./exponents";
import { weightedSum } from "./sum";

/** The exponent of a core's largest entry, for each left and right bond index. */
type Peaks = number[][];

/** A ring times 2^exponent. */
export interface ScaledRing {
  cores: readonly Core[];
  exponent: number;
}

function peaksOf({ shape: [left, size, right], data }: Core, shifts?: readonly number[]): Peaks {
  return range(left).map((a) =>
    range(right).map((b) => {
      let peak = -Infinity;
      for (let i = 0; i < size; i++) {
        const entry = Math.abs(data[(a * size + i) * right + b]);
        peak = Math.max(peak, shifts ? ceilingOf(entry) + shifts[i] : entry);
      }
      return shifts ? peak : ceilingOf(peak);
    }),
  );
}

/** From the exponents of the largest products that reach a core's left bond, those that reach its right one. */
const advance = (reached: readonly number[], peaks: Peaks): number[] =>
  peaks[0].map((_, b) => reached.reduce((best, exponent, a) => Math.max(best, exponent + peaks[a][b]), -Infinity));

const largestTerm = (ring: readonly Peaks[]): number =>
  maximum(ring[0].map((row, a) => ring.slice(1).reduce(advance, row)[a]));

/** The largest entries of an ordinary ring multiply to no more than a few bits a core above its largest term. */
const isLevel = (ring: readonly Peaks[]): boolean =>
  sum(ring.map((peaks) => maximum(peaks.map(maximum)))) <= largestTerm(ring) + 30 + 3 * ring.length;

/** The ring levelled at its own ranks, if it can be. `shifts[n][i]` is an exponent to add to slice i of core n. */
export function levelBonds(cores: readonly Core[], shifts?: readonly number[][]): ScaledRing | undefined {
  const ring = cores.map((core, n) => peaksOf(core, shifts?.[n]));
  if (!shifts && isLevel(ring)) return { cores, exponent: 0 };
  const exponent = largestTerm(ring);
  if (exponent === -Infinity) return { cores: cores.map((core) => shifted(core, () => -Infinity)), exponent: 0 };

  // Longest paths, by Bellman and Ford. One that repeats no index makes no more turns than a bond has indices.
  const order = ring.length;
  const bonds = ring.map((peaks) => peaks.map(() => 0));
  const leftOf = (n: number): number[] => bonds[n].map((reached) => reached - (n === 0 ? exponent : 0));
  for (const step of range(order * (ring[0].length + 1))) {
    const [n, next] = [step % order, (step + 1) % order];
    bonds[next] = advance(leftOf(n), ring[n]).map((reached, b) => Math.max(reached, bonds[next][b]));
  }
  const levelled = cores.map((core, n) => {
    const [left, right] = [leftOf(n), bonds[(n + 1) % order]];
    return shifted(core, (a, i, b) => left[a] + (shifts?.[n][i] ?? 0) - right[b]);
  });
  return isLevel(levelled.map((core) => peaksOf(core))) && levelled.every(({ data }) => data.every(Number.isFinite))
    ? { cores: levelled, exponent }
    : undefined;
}

/** The terms that pass through one index of the closing bond. */
function trainAt(cores: readonly Core[], index: number): Core[] {
  const [first, last] = [cores[0], cores.at(-1)!];
  const row = first.shape[1] * first.shape[2];
  return [
    { shape: [1, first.shape[1], first.shape[2]], data: first.data.slice(index * row, (index + 1) * row) },
    ...cores.slice(1, -1),
    { shape: [last.shape[0], last.shape[1], 1], data: last.data.filter((_, at) => at % last.shape[2] === index) },
  ];
}

/**
 * As `levelBonds`, for any ring. Where products of several turns outweigh the terms, which make one, the ring becomes
 * a sum of trains, at higher ranks. A train can always be levelled.
 */
export function level(cores: readonly Core[], shifts?: readonly number[][]): ScaledRing {
  const whole = levelBonds(cores, shifts);
  if (whole) return whole;
  const trains = range(cores[0].shape[0])
    .map((index) => trainAt(cores, index))
    .filter((train) => largestTerm(train.map((core, n) => peaksOf(core, shifts?.[n]))) > -Infinity)
    .map((train) => levelBonds(train, shifts ?? train.map(({ shape }) => Array<number>(shape[1]).fill(0)))!);
  return trains.reduce((a, b) => {
    const exponent = Math.max(a.exponent, b.exponent);
    const weights = [a, b].map((term) => 2 ** (term.exponent - exponent));
    return { cores: weightedSum(a.cores, b.cores, weights), exponent };
  });
}
