// A tensor projected on a few leading directions of each mode (a Tucker compression). A ring fitted to the small
// tensor expands to one for the whole, whose squared error is its own plus what the projection lost.

import { product, range, sum } from "../../base/numbers";
import type { Core, Dimensions } from "../../base/ring";
import { lengthUnder, multiplyBlocks, projectBlocks, type Bases } from "../contraction/blocks";
import { contract, type Precision } from "../contraction/contract";
import { withFirstAxis } from "../contraction/part";
import { collectInto } from "../contraction/rearrange";
import { sketchEntries, sketchFibres } from "../contraction/sketch";
import { allocateStored, asStored, type Stored } from "../contraction/stored";
import { blockFootprint, dominantSubspace } from "../contraction/subspace";
import { modeSizes, statisticsOf } from "../contraction/statistics";
import { copyInto } from "../linalg/copy";
import { arrange, join, label } from "../linalg/labelled";
import { empty, fromValues, item, narrow, sizeOf, transpose, type Tensor } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import { asCore, coreFromHeap } from "../ring/chain";
import { scope } from "../../runtime/heap";
import { isSharp } from "../sweeps/error-tracker";
import { measure, relativeTo, type Errors, type Objective } from "../objective/objective";
import type { Footprint } from "../../runtime/budget";
import { ofEntries, slabOf } from "../sweeps/footprint";
import type { Reduction } from "./level";
import type { Step } from "../sweeps/route";

/** A mode is compressed only to this share of its length, or less. */
const WORTHWHILE = 0.8;
/** Fibres in a sketch, for each direction wanted from it. */
const OVERSAMPLING = 12;
/** The most directions that `basisForLoss` looks for. */
const MOST_DIRECTIONS = 192;

function fibresFor(x: Stored, mode: number, directions: number): number {
  return Math.min(Math.max(OVERSAMPLING * directions, 768), sketchEntries() / modeSizes(x)[mode]);
}

/** Whether a mode is long enough to gain from keeping `count` directions, and short enough to sketch. */
export const canCompress = (x: Stored, mode: number, count: number): boolean =>
  count <= WORTHWHILE * modeSizes(x)[mode] && fibresFor(x, mode, count) >= 2 * count;

/** The leading `count` directions of a mode. */
export async function basisOfSize(x: Stored, mode: number, count: number, seed: number): Promise<Tensor> {
  const sketch = asStored(await sketchFibres(x, mode, fibresFor(x, mode, count), seed));
  return dominantSubspace({ x: sketch, rows: [mode] }, count, 2);
}

/** About the fewest directions of a mode that lose at most `loss` of the squared norm, if a few do. */
export async function basisForLoss(x: Stored, mode: number, loss: number, seed: number): Promise<Tensor | undefined> {
  const length = modeSizes(x)[mode];
  // Looking for more directions than this would cost as much as the sweeps that it saves.
  const affordable = Math.min(MOST_DIRECTIONS, Math.cbrt(sizeOf(x)), WORTHWHILE * length);
  const fibres = fibresFor(x, mode, affordable);
  const most = Math.floor(Math.min(affordable, fibres / 4));
  if (most < 1) return undefined;
  const basis = empty([most, length]);
  using _ = scope();
  const sketch = await sketchFibres(x, mode, fibres, seed);
  copyInto(basis, await dominantSubspace({ x: asStored(sketch), rows: [mode] }, most, 2));
  const coordinates = join(label(basis, ["kept", mode]), sketch);
  const total = squaredNorm(sketch);
  for (let count = 1, lost = total; count <= most; count++) {
    lost -= squaredNorm(item(coordinates, count - 1));
    if (lost <= loss * total) return narrow(basis, 0, 0, count);
  }
  return undefined;
}

/** A sketch, and the bases, of at most `directions` rows for each mode. */
export function projectionFootprint(
  dimensions: Dimensions,
  directions = dimensions.shape.map(() => MOST_DIRECTIONS),
): Footprint {
  const { shape } = dimensions;
  const counts = shape.map((size, n) => Math.floor(Math.min(size, directions[n], sketchEntries() / size / 2)));
  const finding = Math.max(...counts.map((count, n) => blockFootprint(count, shape[n]).serial / 8));
  const bases = sum(counts.map((count, n) => count * shape[n]));
  return ofEntries(1.5 * Math.min(sketchEntries(), product(shape)) + finding + bases, 3 * slabOf(dimensions));
}

export class Projection implements Reduction {
  private constructor(
    readonly whole: Objective,
    readonly small: Objective,
    /** With orthonormal rows. */
    private readonly bases: Bases,
  ) {}

  /**
   * Projects on `shape`, first the modes that shrink most. `basisOf` is given the tensor as projected so far, which
   * is cheaper to study than the whole. The result is not divided, and lasts as long as the current scope.
   */
  static async of(
    whole: Objective,
    shape: readonly number[],
    precision: Precision,
    basisOf: (x: Stored, mode: number) => Tensor | Promise<Tensor>,
  ): Promise<Projection> {
    const [modes, lengths] = [range(shape.length), modeSizes(whole.x)];
    const bases = shape.map((size, mode) => (size < lengths[mode] ? empty([size, lengths[mode]]) : undefined));
    const small = allocateStored(precision, shape, modes);
    using _ = scope();
    const shrinkage = (mode: number): number => shape[mode] / lengths[mode];
    let x = whole.x;
    for (const mode of modes.filter((each) => bases[each]).sort((a, b) => shrinkage(a) - shrinkage(b))) {
      {
        using _ = scope();
        copyInto(bases[mode]!, await basisOf(x, mode));
      }
      x = withFirstAxis(await contract(label(bases[mode]!, ["kept", mode]), x, precision), mode);
    }
    await collectInto(small, x);
    const { squaredNorm, exponent } = await statisticsOf({ x: small });
    return new Projection(whole, { ...whole, x: small, squaredNorm: squaredNorm * 4 ** exponent }, bases);
  }

  /** Projects block by block, in float64. The result lasts as long as the current scope. */
  static async ofBlocks(whole: Objective, bases: Bases): Promise<Projection> {
    const { shape, labels } = whole.x;
    const x = allocateStored(
      "float64",
      shape.map((length, axis) => lengthUnder(bases[labels[axis] as number], length)),
      labels,
    );
    return new Projection(whole, { ...whole, x, squaredNorm: await projectBlocks(x, whole.x, bases) }, bases);
  }

  get lost(): number {
    return Math.max(this.whole.squaredNorm - this.small.squaredNorm, 0);
  }

  reduce(cores: readonly Core[]): Core[] {
    return this.transform(cores, (basis) => basis);
  }

  lift(step: Step): Step {
    const { whole, small } = this;
    const onWhole = (error: number): number => relativeTo(whole, error ** 2 * small.squaredNorm + this.lost);
    const relativeError = onWhole(step.relativeError);
    const measureSmall = async (): Promise<Errors> => {
      const errors = await (step.measure?.() ?? measure(small, step.cores()));
      return { relativeError: onWhole(errors.relativeError), exact: true };
    };
    // The loss is a difference of squared norms, so it has an identity's rounding.
    const isMeasurable = small.x.dtype === "float64" && isSharp(relativeError);
    return {
      method: step.method,
      precision: step.precision,
      relativeError,
      value: step.value && onWhole(step.value),
      exact: false,
      stage: "compressed",
      cores: () => this.transform(step.cores(), transpose),
      measure: isMeasurable ? measureSmall : undefined,
    };
  }

  private transform(cores: readonly Core[], matrixOf: (basis: Tensor) => Tensor): Core[] {
    const lengths = modeSizes(this.whole.x);
    return cores.map((core, n) => {
      using _ = scope();
      const basis = this.bases[n];
      if (!basis) return core;
      const chain = asCore(fromValues(core.shape, core.data), n, cores.length);
      const blocks = Math.floor(lengths[n] / basis.shape[1]);
      return coreFromHeap(arrange(multiplyBlocks(matrixOf(basis), blocks, chain, n), chain.labels));
    });
  }
}
