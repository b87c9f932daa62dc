// Known entries that a trial fit does not see, to measure how well it fills holes. They are shaped like the holes:
// scattered entries say nothing about a missing fibre or block, which is far harder to fill.

import { product, range, sum } from "../../base/numbers";
import { coreSizes, ranksOf, type Core } from "../../base/ring";
import { modeSizes } from "../contraction/statistics";
import { fromValues, sizeOf, type Box, type Tensor } from "../linalg/tensor";
import { toHeap } from "../ring/chain";
import { listEntries, planListTiling, type EntryList, type Subset } from "../ring/entry-list";
import { measureListed } from "../ring/listed-residual";
import { weightedSum } from "../ring/sum";
import { scope } from "../../runtime/heap";
import { relativeTo, type Listed } from "../objective/objective";
import { countKnown, fibreModes, probeHoles } from "./holes";

export interface Split {
  /** The problem without the entries held out. Of many entries, it has a sample. */
  training: Listed;
  /** Each with the share of the holes that it stands for. */
  held: { entries: EntryList; share: number }[];
  /** Boxes of holes that are larger than chance makes them, and the share of the holes that they stand for. */
  gaps: Box[];
  gapShare: number;
}

/** The share of the known entries that is held out, and the number that is enough. */
const [HELD_SHARE, ENOUGH_HELD] = [0.1, 1e5];
/** The entries that are enough to train on: for each parameter, and in all. */
const [PER_PARAMETER, ENOUGH_TRAINING] = [24, 2e5];
/** A box of holes is a gap if chance would give it once in e to this power. */
const SURPRISE = 10;
/** No more of the known entries go into one box, and no more boxes are copied from one gap. */
const [LARGEST_SHARE, MOST_COPIES] = [0.25, 256];

/** Numbers in [0, 1): a Weyl sequence, mixed by the finaliser of MurmurHash3. */
function uniformSource(seed: number): () => number {
  const mix = (word: number, shift: number, factor: number): number => Math.imul(word ^ (word >>> shift), factor);
  let state = mix(seed + 1, 16, 0x85ebca6b);
  return () =>
    (mix(mix(mix((state = (state + 0x9e3779b9) | 0), 16, 0x85ebca6b), 13, 0xc2b2ae35), 16, 1) >>> 0) / 2 ** 32;
}

/** Shrinks a box to `volume` in the modes that it does not span, since whole fibres are what makes a gap hard. */
function shrunk(extents: readonly number[], shape: readonly number[], volume: number): readonly number[] {
  const filling = extents.map((extent, mode) => (extent > 1 && extent < shape[mode] ? extent / shape[mode] : 0));
  const mode = filling.indexOf(Math.max(...filling));
  if (sizeOf({ shape: extents }) <= volume || filling[mode] === 0) return extents;
  return shrunk(extents.with(mode, Math.floor(0.8 * extents[mode])), shape, volume);
}

/** Boxes of the gaps' shapes at random places, of about `volume` in all. */
async function copiesOf(gaps: readonly Box[], objective: Listed, volume: number, random: () => number): Promise<Box[]> {
  const shape = modeSizes(objective.x);
  const copies: Box[] = [];
  let due = 0;
  for (const gap of gaps.toSorted((a, b) => sizeOf(a) - sizeOf(b))) {
    const extents = shrunk(gap.shape, shape, LARGEST_SHARE * objective.known.entries.count);
    const placed = (): Box => ({
      start: extents.map((extent, mode) => Math.floor(random() * (shape[mode] - extent + 1))),
      shape: extents,
    });
    due += volume / gaps.length;
    for (let count = 0; due > 0 && count < MOST_COPIES; count++) {
      // A box that has few copies must not fall into the gaps themselves.
      const tries = range(sizeOf({ shape: extents }) > volume / 16 ? 8 : 1).map(placed);
      const known = tries.length > 1 ? await countKnown(objective, tries) : [0];
      copies.push(tries[known.indexOf(Math.max(...known))]);
      due -= sizeOf({ shape: extents });
    }
    due = Math.min(due, 0);
  }
  return copies;
}

/** Boxes in the form that a subset takes. */
const cornersOf = (boxes: readonly Box[], order: number): Tensor =>
  fromValues(
    [boxes.length, 2, order],
    boxes.flatMap((box) => [...box.start, ...box.shape]),
  );

/** Sorts a few holes into gaps, whole fibres and scattered entries. A share is of all the holes. */
async function kindsOfHoles(
  objective: Listed,
  random: () => number,
): Promise<{ gaps: Box[]; gapShare: number; fibres: { modes: number[]; share: number }[] }> {
  const { entries, empties } = objective.known;
  const shape = modeSizes(objective.x);
  const along = await fibreModes(objective);
  const probes = await probeHoles(objective, empties, along, random);
  const spanned = (box: Box): number[] => along.filter((mode) => box.shape[mode] === shape[mode]);
  const surprise = -Math.log1p(-entries.count / sizeOf(objective.x));
  // A fibre goes missing as one, so it is no more of a surprise than an entry.
  const isGap = (box: Box): boolean =>
    (sizeOf(box) / product(spanned(box).map((mode) => shape[mode])) - 1) * surprise > SURPRISE;
  // Some entries are always scattered, in case the boxes and fibres catch none.
  const each = 1 / (probes.length + 0.5);
  const fibres: { modes: number[]; share: number }[] = [];
  for (const modes of probes.filter((box) => !isGap(box)).map(spanned)) {
    const kind = fibres.find((other) => other.modes.join() === modes.join());
    if (kind) kind.share += each;
    else if (modes.length > 0) fibres.push({ modes, share: each });
  }
  const gaps = probes.filter(isGap);
  return { gaps, gapShare: gaps.length / (probes.length + 0.5), fibres };
}

/** Splits the known entries, for the current scope. */
export async function holdOut(objective: Listed, ranks: readonly number[], seed: number): Promise<Split> {
  const { entries } = objective.known;
  const shape = modeSizes(objective.x);
  const random = uniformSource(seed);
  const { gaps, gapShare, fibres } = await kindsOfHoles(objective, random);
  const scatteredShare = 1 - gapShare - sum(fibres.map(({ share }) => share));

  const heldShare = Math.min(HELD_SHARE, ENOUGH_HELD / entries.count);
  const copies = await copiesOf(gaps, objective, gapShare * heldShare * sizeOf(objective.x), random);
  const boxes = cornersOf(copies, shape.length);
  const boxed = (sum(copies.map(sizeOf)) / sizeOf(objective.x)) * entries.count;
  const scattered = heldShare * Math.max(scatteredShare, 0.1);
  const sampled = Math.max(PER_PARAMETER * sum(coreSizes(shape, ranks)), ENOUGH_TRAINING) / entries.count;

  const kept: Required<Subset>["fibres"] = fibres.map(({ modes, share }) => ({ modes, draws: [heldShare * share, 1] }));
  /** Lists a part of about `among` entries, which by default are those outside the boxes and fibres held out. */
  const list = (draws: Subset["draws"], among = entries.count, where?: Partial<Subset>): Promise<EntryList> =>
    listEntries(objective, planListTiling(objective.x, ranks, (draws[1] - draws[0]) * among), {
      draws,
      seed,
      boxes,
      fibres: kept,
      ...where,
    });
  const held = [{ entries: await list([0, scattered]), share: scatteredShare }];
  if (gaps.length > 0)
    held.push({
      entries: await list([0, Math.min(ENOUGH_HELD / boxed, 1)], boxed, { inBoxes: true }),
      share: gapShare,
    });
  for (const [kind, { modes, share }] of fibres.entries()) {
    const drawn = kept.with(kind, { modes, draws: [0, heldShare * share] });
    held.push({ entries: await list([0, 1], heldShare * share * entries.count, { fibres: drawn }), share });
  }
  const training = await list([scattered, Math.min(scattered + sampled, 1)]);
  return {
    training: {
      ...objective,
      squaredNorm: training.squaredNorm,
      known: { ...objective.known, entries: training },
    },
    held: training.count > 0 ? held.filter((part) => part.entries.count > 0) : [],
    gaps,
    gapShare,
  };
}

/** The places at which `errorsAcross` measures. */
const PLACES = 8;

/** A ring's relative errors on the known entries, in boxes like the gaps at each of a few sets of places. */
export async function errorsAcross(
  objective: Listed,
  { gaps, gapShare }: Split,
  cores: readonly Core[],
  seed: number,
): Promise<number[]> {
  const random = uniformSource(seed);
  const volume = gapShare * Math.min(sizeOf(objective.x) - objective.known.entries.count, ENOUGH_HELD);
  const tiling = planListTiling(objective.x, ranksOf(cores), volume);
  const errors: number[] = [];
  for (let place = 0; place < PLACES; place++) {
    using _ = scope();
    const copies = await copiesOf(gaps, objective, volume, random);
    const draws: Subset["draws"] = [0, Math.min(ENOUGH_HELD / sum(copies.map(sizeOf)), 1)];
    const list = await listEntries(objective, tiling, {
      draws,
      seed,
      boxes: cornersOf(copies, cores.length),
      inBoxes: true,
    });
    if (list.count > 0) errors.push(relativeTo(list, (await measureListed(list, toHeap(cores))).squares));
  }
  return errors;
}

/** The relative error that the holes should have, going by the entries held out. */
export async function heldOutError({ training, held }: Split, cores: readonly Core[]): Promise<number> {
  using _ = scope();
  const ring = toHeap(cores);
  let [squares, squaredNorm] = [0, 0];
  for (const { entries, share } of held) {
    squares += (share / entries.count) * (await measureListed(entries, ring)).squares;
    squaredNorm += (share / entries.count) * entries.squaredNorm;
  }
  return relativeTo({ squaredNorm: squaredNorm || training.squaredNorm / training.known.entries.count }, squares);
}

/** The root mean square of two rings' difference in the holes, over that of the known entries. */
export async function disagreement(objective: Listed, a: readonly Core[], b: readonly Core[]): Promise<number> {
  using _ = scope();
  const known = objective.known.entries.count;
  const ring = weightedSum(a, b, [1, -1]);
  const missing = sizeOf(objective.x) - known;
  if (missing === 0) return 0;
  const draws: Subset["draws"] = [0, Math.min(ENOUGH_HELD / missing, 1)];
  const tiling = planListTiling(objective.x, ranksOf(ring), draws[1] * missing);
  const holes = await listEntries(objective, tiling, { draws, seed: 0, ofHoles: true });
  return relativeTo(objective, ((await measureListed(holes, toHeap(ring))).squares * known) / holes.count);
}
