// Where the spectral start cuts a ring into three arcs, each of which it treats as one core.

import { product, range } from "../../base/numbers";
import { modesFrom, type Dimensions } from "../../base/ring";

export interface Arc {
  /** In ring order. */
  modes: number[];
  /** The ranks of the bonds at its two ends. */
  bonds: [number, number];
  /** The product of its modes' lengths. */
  length: number;
  /** How many independent slices the merged core has, in a generic ring. At most the product of `bonds`. */
  span: number;
}

/** In ring order. The outer two are neighbours, and their slices span all matrices of their size. */
export type Arcs = [first: Arc, middle: Arc, last: Arc];

/** An arc that is this many times as long as it must be is well enough conditioned for noisy data. */
const AMPLE = 1.5;
/** A merged core of more entries than this is a last resort. */
const BULKY = 1 << 20;

function arcOf({ shape, ranks }: Dimensions, first: number, count: number): Arc {
  const modes = modesFrom(first, count, shape.length);
  const bonds: Arc["bonds"] = [ranks[modes[0]], ranks[(first + count) % shape.length]];
  // The span is the least cut between the modes and the end bonds, with the last core on either side of it.
  let [withModes, withBonds] = [Infinity, 1];
  for (const n of modes) {
    [withModes, withBonds] = [
      Math.min(withModes, withBonds * ranks[n]),
      Math.min(withBonds, withModes * ranks[n]) * shape[n],
    ];
  }
  const length = product(modes.map((n) => shape[n]));
  return { modes, bonds, length, span: Math.min(withBonds, withModes * bonds[1]) };
}

const isFull = ({ span, bonds }: Arc): boolean => span === product(bonds);

/** Whether so many generic slices have no common block structure, which would leave the outer cores undetermined. */
const isRigid = ({ span, bonds: [left, right] }: Arc): boolean =>
  left ** 2 + right ** 2 - span * left * right <= 1 && (span > 2 || left !== right || left === 1);

/** How well the outer arcs and the middle one stand up to noise. */
function roomOf([first, middle, last]: Arcs): number {
  const slack = (arc: Arc): number => Math.min(arc.length / product(arc.bonds), AMPLE);
  const isBulky = [first, last].some(({ modes, span, length }) => modes.length > 1 && span * length > BULKY);
  return isBulky ? 0 : slack(first) * slack(last) * Math.min(slack(middle), 1);
}

/** The cut with the most room, and then the shortest outer arcs, if the spectral start can use any. */
export function findArcs(dimensions: Dimensions): Arcs | undefined {
  const order = dimensions.shape.length;
  const cuts: Arcs[] = [];
  for (const bond of range(order)) {
    // Arcs longer than the shortest two that will do only cost more.
    const fullArcs = (start: (count: number) => number): Arc[] =>
      range(order - 2)
        .map((less) => arcOf(dimensions, start(less + 1), less + 1))
        .filter(isFull)
        .slice(0, 2);
    for (const first of fullArcs(() => bond)) {
      for (const last of fullArcs((count) => bond + order - count)) {
        const count = order - first.modes.length - last.modes.length;
        if (count > 0) cuts.push([first, arcOf(dimensions, bond + first.modes.length, count), last]);
      }
    }
  }
  return cuts
    .filter(([, middle]) => isRigid(middle))
    .sort((a, b) => roomOf(b) - roomOf(a) || b[1].length - a[1].length)[0];
}
