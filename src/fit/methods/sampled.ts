// TR-ALS-Sampled (Malik and Becker, arXiv:2010.08581): each update solves on a weighted sample of fibres.

import { clamp, sum } from "../../base/numbers";
import { readFibres } from "../../contraction/fibres";
import type { Stored } from "../../contraction/stored";
import { newTotals, sumTotals } from "../../contraction/totals";
import { clone, copyInto } from "../../linalg/copy";
import { multiply, multiplyInto } from "../../linalg/multiply";
import { factorSymmetric, substituteForward } from "../../linalg/solve";
import { mirrorUpper, multiplyUpperInto } from "../../linalg/symmetric";
import { empty, identity, item, narrow, transpose, valuesOf, type Tensor } from "../../linalg/tensor";
import { dot } from "../../linalg/vector";
import { setCore, unknownsOf, type Chain } from "../../ring/chain";
import { designAt, rootOf, weighted, type FibreSample } from "../../ring/fibre-sample";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { parallel, parallelInRounds } from "../../runtime/runtime";
import { tuning } from "../../runtime/tuning";

/** Normal equations up to this condition number are accurate enough for any fit, as for `auto`. */
const HARMLESS = 1e6;
/** The tasks that a sample is cut into, and the fewest fibres of one. */
const [TASKS, FEWEST_FIBRES] = [8, 128];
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
  /** Visits its fibres, as rows, a stretch of their entries at a time. */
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
      visit(readFibres(x, axis, offsets, first, Math.min(stretch, x.shape[axis] - first)), first);
    }
  };
  return { weights, design: designAt(x, cores, sample.mode, offsets), forEachStretch };
}

interface Summing extends Sampling {
  /** Multiplies the design first. */
  whitening?: Tensor;
  /** Each is [S | M]. */
  totals: Tensor;
  first: number;
}

const addEquations = defineJob(__filename, "addEquations", (args: Summing, task) => {
  const { weights, design, forEachStretch } = partOf(args, args.first + task);
  const total = item(args.totals, task);
  const unknowns = design.shape[1];
  const rows = args.whitening ? multiply(design, transpose(args.whitening)) : design;
  const left = transpose(weighted(rows, weights));
  multiplyUpperInto(narrow(total, 1, 0, unknowns), left, rows, { accumulate: true });
  forEachStretch((fibres, first) => {
    const columns = narrow(total, 1, unknowns + first, fibres.shape[1]);
    multiplyInto(columns, left, fibres, 1, { accumulate: true, scale: args.x.scale });
  });
});

/** The sample's normal equations S·G = M. */
async function equationsOf(sampling: Sampling, whitening?: Tensor): Promise<Tensor[]> {
  const [left, length, right] = sampling.cores[sampling.sample.mode].shape;
  const [unknowns, tasks] = [left * right, taskCount(sampling.sample)];
  const [s, both] = [empty([unknowns, unknowns]), empty([unknowns, unknowns + length])];
  using _ = scope();
  const totals = newTotals(tasks, both.shape);
  await parallelInRounds(addEquations, tasks, totals.shape[0], { ...sampling, whitening, totals });
  sumTotals(both, totals);
  copyInto(s, narrow(both, 1, 0, unknowns));
  return [mirrorUpper(s), narrow(both, 1, unknowns, length)];
}

/**
 * Sets the core of the sample's mode to its best fit there. Where rounding in the normal equations could outweigh `error`,
 * it forms them again from a design that their Cholesky factor has whitened, which is as accurate as QR.
 */
export async function updateSampled(sampling: Sampling, error: number): Promise<void> {
  using _ = scope();
  const core = sampling.cores[sampling.sample.mode];
  const [s, m] = await equationsOf(sampling);
  const solver = factorSymmetric(s);
  const isTrusted = solver.condition <= clamp(error / Number.EPSILON, HARMLESS, HARMLESS ** 2);
  const root = !isTrusted && rootOf(s);
  if (!root) return setCore(core, solver.solve(m));
  const whitening = identity(s.shape[0]);
  substituteForward(root, whitening);
  const [whiteS, whiteM] = await equationsOf(sampling, whitening);
  setCore(core, multiply(transpose(whitening), factorSymmetric(whiteS).solve(whiteM)));
}

const measurePart = defineJob(
  __filename,
  "measurePart",
  (args: Sampling & { negated: Tensor; squares: Tensor }, task) => {
    const { weights, design, forEachStretch } = partOf(args, task);
    let squares = 0;
    forEachStretch((fibres, first) => {
      const residual = clone(fibres, args.x.scale);
      multiplyInto(residual, design, narrow(args.negated, 1, first, fibres.shape[1]), 1, { accumulate: true });
      squares += dot(weighted(residual, weights), residual);
    });
    valuesOf(args.squares)[task] = squares;
  },
);

/** An estimate of ‖X − TR(cores)‖², without bias if the cores were not fitted to this sample. */
export async function sampledSquares(sampling: Sampling): Promise<number> {
  using _ = scope();
  const negated = clone(unknownsOf(sampling.cores[sampling.sample.mode]), -1);
  const squares = empty([taskCount(sampling.sample)]);
  await parallel(measurePart, squares.shape[0], { ...sampling, negated, squares });
  return sum([...valuesOf(squares)]);
}
