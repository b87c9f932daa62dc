// `--init spectral`: the ring is cut into three arcs. One pass sums the middle arc with random weights, which leaves a small
// tensor that gives the outer two (see outer-cores.ts). A second pass solves for the middle, and SVDs split each arc.

import { product, range, sum } from "../../base/numbers";
import type { Core, Dimensions } from "../../base/ring";
import { contract } from "../contraction/contract";
import { asStored, gather, type Stored } from "../contraction/stored";
import { dominantSubspace, subspaceFootprint } from "../contraction/subspace";
import { modeSizes, statisticsOf } from "../contraction/statistics";
import { copyInto } from "../linalg/copy";
import { arrange, join, label, sizesAlong, type Label, type Labelled } from "../linalg/labelled";
import { gaussian, Purpose } from "../linalg/random";
import { factorSymmetric } from "../linalg/solve";
import { empty, identity, reshape, sizeOf, splitAxis, type Tensor } from "../linalg/tensor";
import { normalize } from "../linalg/vector";
import { bond, type Chain } from "../ring/chain";
import { gramTensor, normalMatrix } from "../ring/gram";
import { gaussianCores } from "../ring/random-cores";
import { resizeRing } from "../ring/resize";
import type { Footprint } from "../../runtime/budget";
import { scope } from "../../runtime/heap";
import { tuning } from "../../runtime/tuning";
import type { Objective } from "../objective/objective";
import { findArcs, type Arc, type Arcs } from "./arcs";
import { outerCores } from "./outer-cores";
import { isTall, peelCores } from "./tr-svd";

/** The directions of the middle arc that suffice, and the sums that are taken beyond those. */
const [SLICES, SPARE_SUMS] = [16, 8];
/** How far rounding may move a ratio of squared norms. */
const SUM_NOISE = 1e-13;

/** Gives the next standard normal numbers of a start's stream. */
type Draw = (shape: readonly number[]) => Tensor;

/** Oblong slices must be many to determine the cores. */
const slicesOf = ({ span, bonds }: Arc): number =>
  Math.min(span, Math.max(SLICES, 2 * Math.ceil(Math.max(...bonds) / Math.min(...bonds))));

const sumsOf = (middle: Arc): number => Math.min(middle.length, slicesOf(middle) + SPARE_SUMS);

/** Random sums over the middle arc, and the axes that run over them. Where the weights would be many, it goes in steps. */
async function sumMiddle(x: Stored, middle: Arc, draw: Draw): Promise<[Stored, Label[]]> {
  const count = sumsOf(middle);
  let axes = x.labels.filter((name) => middle.modes.includes(name as number));
  const lengthOf = (end: number): number => product(sizesAlong(x, axes.slice(0, end)));
  while (lengthOf(axes.length) > count) {
    let end = 1;
    while (end < axes.length && (lengthOf(end) <= count || count * lengthOf(end + 1) <= tuning.slabEntries)) end++;
    const [summed, name] = [axes.slice(0, end), `sum of all but ${axes.length - end}`];
    x = await contract(label(draw([count, ...sizesAlong(x, summed)]), [name, ...summed]), x);
    axes = [name, ...axes.slice(end)];
  }
  return [x, axes];
}

async function squaredNormOf(x: Stored): Promise<number> {
  const labels = range(x.labels.length);
  const { squaredNorm, exponent } = await statisticsOf({ x: { ...x, scale: 1, labels } });
  return squaredNorm * (2 ** exponent * x.scale) ** 2;
}

/** x on the `count` leading directions of some of its axes, which become the one axis `name`. */
async function project(x: Stored, axes: readonly Label[], count: number, name: Label): Promise<[Stored, Labelled]> {
  const rows = x.labels.filter((each) => axes.includes(each));
  const vectors = await dominantSubspace({ x, rows }, count, 1);
  const basis = label(splitAxis(vectors, 1, sizesAlong(x, rows)), [name, ...rows]);
  return [await contract(basis, x), basis];
}

const endsOf = ({ modes }: Arc, order: number): Label[] => [bond(modes[0], order), bond(modes.at(-1)! + 1, order)];

/** Room for an arc's merged core. */
function emptyChain(arc: Arc, shape: readonly number[]): Chain {
  const [left, right] = endsOf(arc, shape.length);
  return label(empty([arc.bonds[0], ...arc.modes.map((n) => shape[n]), arc.bonds[1]]), [left, ...arc.modes, right]);
}

/** The merged cores of the first and the last arc, unless the sums are all zero. */
async function outerArcs(x: Stored, [first, middle, last]: Arcs, draw: Draw): Promise<Chain[] | undefined> {
  const chains = [first, last].map((arc) => emptyChain(arc, modeSizes(x)));
  using _ = scope();
  const [sums, sumAxes] = await sumMiddle(x, middle, draw);
  const [halfway, firstBasis] = await project(sums, first.modes, first.span, "first");
  const [kept, lastBasis] = await project(halfway, last.modes, last.span, "last");
  const [small] = await project(kept, sumAxes, slicesOf(middle), "middle");
  const share = (await squaredNormOf(kept)) / (await squaredNormOf(sums));
  if (!(share > 0)) return undefined;

  const noise = share < 1 - SUM_NOISE ? Math.sqrt(1 - share) : 0;
  const slices = gather(small, ["middle", "first", "last"]);
  const cores = await outerCores(slices, first.bonds[0], noise, draw([slices.shape[0]]));
  [firstBasis, lastBasis].forEach((basis, side) => {
    const { labels } = chains[side];
    const core = label(cores[side], [labels[0], basis.labels[0], labels.at(-1)!]);
    copyInto(chains[side], arrange(join(core, basis), labels));
    normalize(chains[side]);
  });
  return chains;
}

/** The merged core of the middle arc that best fits the tensor, given those of the first and the last. */
async function middleArc(x: Stored, middle: Arc, first: Chain, last: Chain): Promise<Stored> {
  const grams = [last, first].map((chain) => {
    const [left, right] = [chain.shape[0], chain.shape.at(-1)!];
    return gramTensor(reshape(chain, [left, sizeOf(chain) / left / right, right]));
  });
  const inverse = factorSymmetric(normalMatrix(grams)).solve(identity(product(middle.bonds)));
  const canJoin = sizeOf(first) * sizeOf(last) <= first.shape[0] ** 2 * tuning.slabEntries;
  const products = canJoin ? await contract(join(last, first), x) : await contract(last, await contract(first, x));
  const ends = endsOf(middle, x.shape.length);
  const solver = label(reshape(inverse, [...middle.bonds, ...middle.bonds]), ["left", "right", ...ends]);
  const solved = await contract(solver, products);
  return { ...solved, labels: [...ends, ...solved.labels.slice(2)] };
}

/** What the start holds in memory at most, beside the intermediate tensors that can go to files. */
export function spectralFootprint(dimensions: Dimensions): Footprint {
  const { shape, ranks } = dimensions;
  const arcs = findArcs(dimensions)!;
  const [first, middle, last] = arcs;
  const peeled = arcs.flatMap(({ modes, bonds }) =>
    modes.slice(0, -1).map((n, step) => {
      const width = product(modes.slice(step + 1).map((later) => shape[later])) * bonds[1];
      return [ranks[(n + 1) % shape.length], ranks[n] * shape[n], width];
    }),
  );
  const searches = [
    ...[first, last].map(({ span, length }) => subspaceFootprint(span, length)),
    ...[first, last].map(({ span }) => subspaceFootprint(Math.max(...middle.bonds), span * first.bonds[0])),
    ...peeled.map(([count, height, width]) => subspaceFootprint(count, isTall(height, width) ? width : height)),
  ];
  const held = [
    ...[first, last].map(({ span, length }) => 4 * span * length),
    ...peeled.map(([count, height]) => 6 * count * height),
    ...middle.modes.map((n) => sumsOf(middle) * Math.min(sumsOf(middle) * shape[n], middle.length)),
    4 * slicesOf(middle) * first.span * last.span + 2 * tuning.slabEntries,
  ];
  return {
    serial: 8 * sum(held) + Math.max(...searches.map(({ serial }) => serial)),
    task: Math.max(...searches.map(({ task }) => task)),
  };
}

/** A ring that fits a planted one exactly, and a noisy one nearly. `findArcs` must find a cut for `dimensions`. */
export async function spectralStart(
  { x }: Pick<Objective, "x">,
  dimensions: Dimensions,
  seed: number,
  restart: number,
): Promise<Core[]> {
  using _ = scope();
  const arcs = findArcs(dimensions)!;
  let drawn = 0;
  const draw: Draw = (shape) => {
    drawn += product(shape);
    return gaussian(shape, { seed, purpose: Purpose.Weights, index: restart }, drawn - product(shape));
  };
  const [first, last] = (await outerArcs(x, arcs, draw)) ?? [];
  if (!first) return gaussianCores(dimensions, seed, Purpose.Start, restart);
  const chains = [asStored(first), await middleArc(x, arcs[1], first, last), asStored(last)];
  const cores: Core[] = [];
  for (const [place, { modes }] of arcs.entries()) {
    const chain = { x: chains[place], squaredNorm: await squaredNormOf(chains[place]) };
    (await peelCores(chain, modes, dimensions.ranks)).forEach((core, step) => (cores[modes[step]] = core));
  }
  return resizeRing(cores, dimensions.ranks, seed);
}
