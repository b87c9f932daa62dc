// Plain least squares fits the known entries and puts anything in the holes. A penalty on the cores' squared norms acts
// like a nuclear norm on the bonds, and keeps the holes tame. Its weight is lowered step by step, each fit starting from
// the last, until the entries held out gain no more.

import { rankProduct } from "../../base/limits";
import { clamp, range } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import { gaussian, Purpose } from "../linalg/random";
import { sizeOf } from "../linalg/tensor";
import { addScaled } from "../linalg/vector";
import { balance } from "../ring/balance";
import { dimensionsOf, fromHeap, toHeap } from "../ring/chain";
import { gaussianCores } from "../ring/random-cores";
import { scope } from "../../runtime/heap";
import { ridge as ridgePenalty } from "../objective/penalty";
import { SOLVERS } from "../solvers/solvers";
import { outcomeOf, settle, valueIn } from "../sweeps/route";
import type { Listed, Objective } from "../objective/objective";
import { relaxed, sweeps, type Sweep, type SweepSettings } from "../sweeps/sweeps";
import { heldOutError, type Split } from "./held-out";

export interface Trial {
  /** The weight as it would be if the known entries had a root mean square of 1. */
  ridge: number;
  heldOutError: number;
  cores: Core[];
}

export interface PathSettings {
  ridge: number | "auto";
  seed: number;
  /** A weight to start from, for a ring that has come down the path before. */
  from?: number;
  onTrial?: (trial: Trial) => void;
}

/** What the weight is divided by: as a rule, and where it matters little how it falls. */
const [STEP, LEAP] = [3, 30];
/** Sweeps at one weight: at most so many, or half as many if they are costly, until one gains this share of the error. */
const [SWEEPS, SETTLED] = [8, 1e-3];
/** The search may end after so many weights that lower the held-out error by less than this share. */
const [PATIENCE, GAIN] = [3, 5e-3];
/** Below this share of the first weight, rounding outweighs the penalty. */
const LOWEST = 1e-20;
/** The first weights decide which local minimum is reached, so a few starts race through them where that is cheap. */
const [RACE_STEPS, MOST_STARTS] = [3, 4];
/** Multiplications that make a pass costly. Merging the cores is like one more listed entry in so many of the tensor's. */
const [COSTLY, MERGING] = [1e7, 128];

/** How many passes together are as costly as one may be. */
const cheapness = ({ known, x }: Listed, cores: readonly Core[]): number =>
  COSTLY / ((known.entries.count + sizeOf(x) / MERGING) * rankProduct(ranksOf(cores)));

/** The size that a core's entries have in a balanced ring of the known entries' size. */
const coreScale = ({ squaredNorm, known, x }: Objective): number =>
  (squaredNorm / (known?.entries.count ?? sizeOf(x)) || 1) ** (0.5 / x.shape.length);

export function withRidge<T extends Objective>(objective: T, strength: number): T {
  const weight = strength * coreScale(objective) ** (2 * objective.x.shape.length - 2);
  return { ...objective, penalties: weight > 0 ? [ridgePenalty(weight)] : [] };
}

/** Slices near the identity, from Gaussian cores: a ring near a constant, as most real data is. */
export function nearConstant(objective: Objective, noise: readonly Core[]): Core[] {
  const diagonal = Math.min(...ranksOf(noise)) ** (-1 / noise.length);
  const scale = coreScale(objective);
  return noise.map(({ shape, data }) => {
    const isDiagonal = (flat: number): boolean => Math.floor(flat / (shape[1] * shape[2])) === flat % shape[2];
    return { shape, data: data.map((value, flat) => scale * (0.1 * value + (isDiagonal(flat) ? diagonal : 0))) };
  });
}

/** Gaussian starts of about the data's size, as many as a race can afford. */
function rivalsOf(objective: Listed, start: readonly Core[], seed: number): Core[][] {
  const dimensions = dimensionsOf(start);
  return range(clamp(Math.floor(cheapness(objective, start)), 1, MOST_STARTS) - 1).map((index) =>
    gaussianCores(dimensions, seed, Purpose.Rival, index).map(({ shape, data }) => {
      const scale = coreScale(objective) / Math.sqrt(shape[0]);
      return { shape, data: data.map((value) => scale * value) };
    }),
  );
}

/** The ring balanced, plus a little noise: a direction that a higher weight has killed would stay at zero for good. */
function revived(cores: readonly Core[], amplitude: number, seed: number, step: number): Core[] {
  using _ = scope();
  const ring = toHeap(cores);
  balance(ring);
  ring.forEach((core, n) =>
    addScaled(core, amplitude, gaussian(core.shape, { seed, purpose: Purpose.Nudge, index: step * ring.length + n })),
  );
  return fromHeap(ring);
}

/** Sweeps until one gains less than `share` of the error, or `count` times. */
export async function fitListed(
  objective: Listed,
  start: Core[],
  count: number,
  share: number,
  { damp, relax = 1 }: Pick<SweepSettings, "damp" | "relax"> = {},
): Promise<Sweep> {
  const source = sweeps(relaxed(objective, relax, true), start, { solver: SOLVERS.ne, trace: "auto", damp });
  const isSettled = (sweep: Sweep, before?: Sweep): boolean =>
    before !== undefined && valueIn(before) ** 2 - valueIn(sweep) ** 2 <= 2 * share * sweep.relativeError ** 2;
  return (await outcomeOf(settle(source, Math.max(count, 1), isSettled, () => {}))).last;
}

/** Whether the penalty has pulled a ring to zero, from where no lower weight would bring it back. */
const hasCollapsed = ({ relativeError }: Sweep): boolean => relativeError > 1 - 1e-6;

/** The best of some starts at each weight in turn. The caller says by how much to divide the weight each time. */
async function* descend(
  objective: Listed,
  starts: Core[][],
  ridge: number,
  goal: number,
  seed: number,
): AsyncGenerator<{ ridge: number; cores: Core[] }, void, number> {
  const count = cheapness(objective, starts[0]) < 1 ? SWEEPS / 2 : SWEEPS;
  let racing = starts;
  for (let step = 0, raced = 0; ; step++) {
    const amplitude = 0.1 * Math.sqrt(Math.min(ridge, 1)) * coreScale(objective);
    const fits: Sweep[] = [];
    for (const cores of racing)
      fits.push(await fitListed(withRidge(objective, ridge), revived(cores, amplitude, seed, step), count, SETTLED));
    const [leader] = fits.filter((fit) => !hasCollapsed(fit) || ridge === goal).sort((a, b) => valueIn(a) - valueIn(b));
    racing =
      leader && ++raced >= RACE_STEPS
        ? [leader.cores]
        : fits.map((fit, n) => (hasCollapsed(fit) ? racing[n] : fit.cores));
    const factor = leader ? yield { ridge, cores: leader.cores } : STEP;
    if (ridge === goal) return;
    ridge = Math.max(ridge / factor, goal);
  }
}

/**
 * Lowers the weight towards the one asked for, or returns the one that was best for the entries held out.
 * `onBest` is told of each trial that would be the result if the path ended there.
 */
export async function followRidge(
  split: Split,
  start: Core[],
  { ridge, seed, from = Infinity, onTrial }: PathSettings,
  onBest?: (trial: Trial) => void,
): Promise<Trial> {
  const { training } = split;
  const order = start.length;
  // From about three times this weight up, the zero ring wins.
  const highest = (0.3 * training.known.entries.count) / (order * sizeOf(training.x) ** (1 / order));
  const goal = Math.max(LOWEST * highest, ridge === "auto" ? 0 : ridge);
  const path = descend(
    training,
    [start, ...rivalsOf(training, start, seed)],
    Math.max(Math.min(highest, from), goal),
    goal,
    seed,
  );

  let [best, last] = [undefined, undefined] as (Trial | undefined)[];
  for (let idle = 0, factor = STEP, next; !(next = await path.next(factor)).done;) {
    const trial = { ...next.value, heldOutError: await heldOutError(split, next.value.cores) };
    const error = trial.heldOutError;
    onTrial?.(trial);
    const isAllBias = last && last.heldOutError / error > 0.8 * (last.ridge / trial.ridge);
    idle = !best || error < (1 - GAIN) * best.heldOutError ? 0 : idle + 1;
    if (!best || error < best.heldOutError || ridge !== "auto") best = trial;
    onBest?.(best);
    last = trial;
    // The residual is like data of its own size: above this weight, the penalty may still keep it from being fitted.
    const binding = highest * best.heldOutError ** (2 - 2 / order);
    if (trial.ridge < (idle >= PATIENCE ? 1 : 1e-5) * binding) break;
    factor = isAllBias || (cheapness(training, start) < 1 && trial.ridge < binding / LEAP) ? LEAP : STEP;
  }
  return best!;
}
