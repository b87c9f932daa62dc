// The real-data experiment (Yu and Li, section 4.3), for any tensor.

import { product } from "../base/numbers";
import { formatShape } from "../base/text";
import { PAPER_METHODS, type Case, type Dataset, type Scale } from "./cases";

export const LOW_RANK = 3;
export const HIGH_RANK = 10;

const TRIALS: Record<Scale, number> = { quick: 1, paper: 10 };
const MAX_ENTRIES: Record<Scale, number> = { quick: 2 ** 21, paper: Infinity };
/** The shortest mode that splits into two factors above 1. */
const LEAST_SPLIT = 4;

/** The two nearest factors, the smaller first. A prime size is first cropped by one. */
export function splitMode(size: number): [number, number] {
  let factor = Math.floor(Math.sqrt(size));
  while (size % factor !== 0) factor--;
  return factor === 1 && size > LEAST_SPLIT ? splitMode(size - 1) : [factor, size / factor];
}

/** Keeps every k-th index of the longest modes until few enough entries remain, so that a picture keeps its extent. */
function thin(shape: readonly number[], maxEntries: number): { steps: number[]; counts: number[] } {
  const [steps, counts] = [shape.map(() => 1), [...shape]];
  while (product(counts) > maxEntries) {
    const longest = counts.indexOf(Math.max(...counts));
    counts[longest] = Math.ceil(shape[longest] / ++steps[longest]);
  }
  return { steps, counts };
}

/** A dataset's cases, and what they leave out. */
export function realCases({ name, shape }: Dataset, scale: Scale): { cases: Case[]; notes: string[] } {
  const { steps, counts } = thin(shape, MAX_ENTRIES[scale]);
  const cropTo = (kept: number[]): string | undefined =>
    product(kept) < product(shape)
      ? kept.map((count, n) => `0:${(count - 1) * steps[n] + 1}:${steps[n]}`).join(",")
      : undefined;
  const common = { experiment: "real" as const, dataset: name, methods: [...PAPER_METHODS], trials: TRIALS[scale] };
  const crop = cropTo(counts);
  const cases: Case[] = [LOW_RANK, HIGH_RANK].map((rank) => ({
    ...common,
    label: `${name}, rank ${rank}`,
    shape: counts,
    rank,
    view: { crop },
  }));
  const notes = crop
    ? [`The ${scale} scale thins ${name} from ${formatShape(shape)} to ${formatShape(counts)}, as --crop ${crop} does.`]
    : [];

  if (shape.length === 3 && Math.min(...counts) >= LEAST_SPLIT) {
    const pairs = counts.map(splitMode);
    const view = { crop: cropTo(pairs.map(product)), reshape: pairs.flat(), reshapeOrder: "F" as const };
    cases.push({ ...common, label: `${name}, order 6, rank ${LOW_RANK}`, shape: view.reshape, rank: LOW_RANK, view });
  } else {
    notes.push(`Skipped order 6 for ${name} (${formatShape(shape)}): it needs 3 modes of ${LEAST_SPLIT} or more.`);
  }
  return { cases, notes };
}
