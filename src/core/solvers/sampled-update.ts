// TR-ALS-Sampled (Malik and Becker, arXiv:2010.08581): each update solves on a weighted sample of fibres.

import { clamp } from "../../base/numbers";
import { readFibres } from "../contraction/fibres";
import type { Stored } from "../contraction/stored";
import { groupCount, sumTotals } from "../contraction/totals";
import { clone } from "../linalg/copy";
import { multiply, multiplyInto } from "../linalg/multiply";
import { factorSymmetric, substituteForward } from "../linalg/solve";
import { mirrorUpper, multiplyUpperInto, rootOf } from "../linalg/symmetric";
import { empty, identity, item, narrow, sizeOf, transpose, valuesOf, zeros, type Tensor } from "../linalg/tensor";
import { addColumnSquares, addScaled, addWeighted, columnDots, fill } from "../linalg/vector";
import { shifted, weightOf, type Penalty } from "../objective/penalty";
import { setCore, unknownsOf, type Chain } from "../ring/chain";
import { designAt, type FibreSample } from "../ring/fibre-sample";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel, parallelInRounds } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";

/** Normal equations up to this condition number are accurate enough for any fit, as for `auto`. */
const HARMLESS = 1e6;
/** Below this share of a slice's squared norm, its squared error is lost in the difference that gives it. */
const DROWNED = 1e-12;
/** The tasks that a sample is cut into, and the fewest fibres of one. */
const [TASKS, FEWEST_FIBRES] = [4, 128];
export const MOST_FIBRES = 512;

export interface Sampling {
  x: Stored;
  cores: readonly Chain[];
  sample: FibreSample;
}

const fibresPerTask = ({ offsets }: FibreSample): number =>
  clamp(Math.ceil(offsets.shape[0] / TASKS), FEWEST_FIBRES, MOST_FIBRES);

const taskCount = (sample: FibreSample): number => Math.ceil(sample.offsets.shape[0] / fibresPerTask(sample));

/** One task's share of a sample. */
interface Part {
  weights: Tensor;
  design: Tensor;
  /** Visits a scaled float64 copy of its fibres, as rows, a stretch of their entries at a time. */
  forEachStretch: (visit: (fibres: Tensor, first: number) => void) => void;
}

function partOf({ x, cores, sample }: Sampling, task: number): Part {
  const [size, axis] = [fibresPerTask(sample), x.labels.indexOf(sample.mode)];
  const count = Math.min(size, sample.offsets.shape[0] - task * size);
  const [offsets, weights] = [sample.offsets, sample.weights].map((all) => narrow(all, 0, task * size, count));
  const stretch = Math.ceil(tuning.slabEntries / 8 / size);
  const forEachStretch: Part["forEachStretch"] = (visit) => {
    for (let first = 0; first < x.shape[axis]; first += stretch) {
      using _ = scope();
      const fibres = readFibres(x, axis, offsets, first, Math.min(stretch, x.shape[axis] - first));
      visit(x.dtype === "float64" && x.scale === 1 ? fibres : clone(fibres, x.scale), first);
    }
  };
  return { weights, design: designAt(x, cores, sample.mode, offsets), forEachStretch };
}

interface Summing extends Sampling {
  /** Multiplies each row of the design first. */
  whitening?: Tensor;
  /** Each is [S | M], above one more row that ends in the slices' squared norms. */
  totals: Tensor;
  first: number;
}

/** A sample's normal equations S·G = M, and its estimate of the squared norm of each slice of the tensor. */
type Equations = Record<"s" | "m" | "squares", Tensor>;

function equationsIn(total: Tensor): Equations {
  const unknowns = total.shape[0] - 1;
  const [left, right] = [narrow(total, 1, 0, unknowns), narrow(total, 1, unknowns, total.shape[1] - unknowns)];
  return { s: narrow(left, 0, 0, unknowns), m: narrow(right, 0, 0, unknowns), squares: item(right, unknowns) };
}

const addEquations = defineJob("addEquations", (args: Summing, task) => {
  const { weights, design, forEachStretch } = partOf(args, args.first + task);
  const total = item(args.totals, task);
  // Here, the clearing is shared out, and leaves the total in the right thread's cache.
  if (args.first === 0) fill(total, 0);
  const { s, m, squares } = equationsIn(total);
  const rows = args.whitening ? multiply(design, transpose(args.whitening)) : design;
  const weighted = zeros(rows.shape);
  addWeighted(weighted, weights, rows, 1);
  multiplyUpperInto(s, transpose(weighted), rows, { accumulate: true });
  forEachStretch((fibres, first) => {
    const [, length] = fibres.shape;
    multiplyInto(narrow(m, 1, first, length), transpose(weighted), fibres, 1, { accumulate: true });
    addColumnSquares(narrow(squares, 0, first, length), weights, fibres);
  });
});

async function equationsOf(sampling: Sampling, whitening?: Tensor): Promise<Equations> {
  const [left, length, right] = sampling.cores[sampling.sample.mode].shape;
  const tasks = taskCount(sampling.sample);
  const total = empty([left * right + 1, left * right + length]);
  {
    using _ = scope();
    const totals = empty([groupCount(tasks, sizeOf(total)), ...total.shape]);
    await parallelInRounds(addEquations, tasks, totals.shape[0], { ...sampling, whitening, totals });
    sumTotals(total, totals);
  }
  const { s, m, squares } = equationsIn(total);
  return { s: mirrorUpper(clone(s)), m: clone(m), squares };
}

/**
 * Where rounding in the normal equations could outweigh `error`, they are formed again from a design that their Cholesky
 * factor has whitened, which is as accurate as QR.
 */
async function solve(sampling: Sampling, { s, m }: Equations, error: number, weight: number): Promise<Tensor> {
  const solver = factorSymmetric((s = shifted(s, weight)));
  const isTrusted = solver.condition <= clamp(error / Number.EPSILON, HARMLESS, HARMLESS ** 2);
  const root = !isTrusted && rootOf(s);
  if (!root) return solver.solve(m);
  const whitening = identity(s.shape[0]);
  substituteForward(root, whitening);
  const white = await equationsOf(sampling, whitening);
  if (weight > 0) addScaled(white.s, weight, multiply(whitening, transpose(whitening)));
  return multiply(transpose(whitening), factorSymmetric(white.s).solve(white.m));
}

/**
 * Sets the core of the sample's mode to its best fit there, given the ring's relative `error` so far. Returns the squared
 * error that is left in each of the mode's slices, roughly.
 */
export async function updateSampled(
  sampling: Sampling,
  error: number,
  penalties?: readonly Penalty[],
): Promise<Float64Array> {
  using _ = scope();
  const equations = await equationsOf(sampling);
  const unknowns = await solve(sampling, equations, error, weightOf(penalties, equations.s));
  setCore(sampling.cores[sampling.sample.mode], unknowns);
  const squares = valuesOf(equations.squares);
  return columnDots(unknowns, equations.m).map((fitted, i) => Math.max(squares[i] - fitted, DROWNED * squares[i]));
}

const measurePart = defineJob("measurePart", (args: Sampling & { negated: Tensor; squares: Tensor }, task) => {
  const { weights, design, forEachStretch } = partOf(args, task);
  forEachStretch((residual, first) => {
    const [, length] = residual.shape;
    multiplyInto(residual, design, narrow(args.negated, 1, first, length), 1, { accumulate: true });
    addColumnSquares(narrow(item(args.squares, task), 0, first, length), weights, residual);
  });
});

/** An estimate of ‖X − TR(cores)‖², without bias if the cores were not fitted to this sample. */
export async function sampledSquares(sampling: Sampling): Promise<number> {
  using _ = scope();
  const negated = clone(unknownsOf(sampling.cores[sampling.sample.mode]), -1);
  const squares = zeros([taskCount(sampling.sample), negated.shape[1]]);
  await parallel(measurePart, squares.shape[0], { ...sampling, negated, squares });
  return valuesOf(squares).reduce((total, each) => total + each);
}
