// Finds small ranks that reach an error: grows the bonds that lower it most per parameter, then trims.

import { MAX_RANK_PRODUCT, rankProduct } from "../../base/limits";
import { product, range, sum } from "../../base/numbers";
import { coreSizes, ranksOf, type Core } from "../../base/ring";
import { modeSizes } from "../contraction/statistics";
import { Purpose } from "../linalg/random";
import { gaussianCores } from "../ring/random-cores";
import { regauge, resizeRing, sortBonds } from "../ring/resize";
import { measure } from "../objective/objective";
import { quickSweeps, type Sweep } from "../sweeps/sweeps";
import { tryBond } from "./bond-trial";
import type { Level, Run } from "../reducers/level";
import { asStep, gainsUnder, outcomeOf, settle, type IsSettled, type Step } from "../sweeps/route";

/** Ranks are given up once this many more sweeps, at the current pace, would not reach the target. */
const PATIENCE = { growing: 8, trimming: 30 };
/** Sweeps that lower the error by this share go on, however far the target is. */
const BRISK = 0.02;
/** One step of growth closes at most this share of the gap, by its trials, and widens a bond by at most this share. */
const [GAP_SHARE, BOND_SHARE] = [1 / 2, 1 / 3];
/** A bond grows along with the best if it pays at least this share as well. */
const RUNNER_UP = 0.6;
/** Bonds to try narrowing before the ring is taken to be as small as it gets. */
const TRIM_TRIES = 2;
/**
 * A trial sees only what two cores gain at once, which sells a narrow bond short beside a wide one. So once a rank is
 * WIDE, a bond's merit grows by a factor each time that it is passed over.
 */
const [WIDE, OPTIMISM] = [48, 1.4];
/** Growth has stalled once this many steps in a row gain under a tenth of what their parameters would gain on noise. */
const [STALLS, NOISE_SHARE] = [3, 0.1];

/** A bond narrows by 1, or by more where it is so wide that each try is slow and gains little. */
const narrowing = (rank: number): number => Math.ceil((rank / WIDE) ** 2);

const isSlow = (ranks: readonly number[]): boolean => Math.max(...ranks) >= 2 * WIDE;

/** What the user is told of a sweep in a search. */
export const stepAt = (level: Level, sweep: Sweep): Step => ({
  ...level.outward(asStep(sweep)),
  ranks: ranksOf(sweep.cores),
});

export class RankSearch {
  /** For each bond, the steps of growth since it last widened. */
  private readonly waits: number[];
  /** A bond that may not widen. */
  private held?: number;

  /** `target` is a relative error at the `level`. */
  constructor(
    private readonly level: Level,
    private readonly target: number,
  ) {
    this.waits = level.shape.map(() => 0);
  }

  /**
   * Returns the first fit that meets the target, or the last before the ring would have more than `most` parameters.
   * Growth that stalls starts once more from random cores, and ends if it stalls again.
   */
  async *grow(start: Core[], most: number): Run {
    let fit: Sweep | undefined;
    let stalls = 0;
    for (let cores: Core[] | undefined = start; cores;) {
      const before = fit;
      await this.level.settings.reserve(ranksOf(cores));
      fit = yield* this.sweepToTarget(cores, PATIENCE.growing);
      if (before && !this.hasGained(before, fit)) stalls++;
      else stalls -= stalls % STALLS;
      if (fit.relativeError <= this.target || stalls === 2 * STALLS) break;
      cores = stalls === STALLS ? this.randomStart(ranksOf(cores)) : await this.widen(fit, most);
    }
    return fit!;
  }

  /** Moves to smaller rings while sweeps bring one back to the target. Only those that they do are steps. */
  async *trim(fit: Sweep): Run {
    for (const cores of await this.smallerThan(fit.cores)) {
      const patience = this.isHasty(ranksOf(cores)) ? PATIENCE.growing : PATIENCE.trimming;
      const trimmed = await outcomeOf(this.sweepToTarget(cores, patience));
      if (!(trimmed.relativeError <= this.target)) continue;
      yield stepAt(this.level, trimmed);
      return yield* this.trim(trimmed);
    }
    return fit;
  }

  /** Until the end of the block, growth leaves `bond` as it is. */
  holding(bond: number): Disposable {
    this.held = bond;
    return { [Symbol.dispose]: () => (this.held = undefined) };
  }

  /** Where each step takes seconds, relaxed sweeps gain soon enough to allow bolder steps and less patience. */
  private isHasty(ranks: readonly number[]): boolean {
    return isSlow(ranks) && this.level.settings.relax !== 1;
  }

  private hasGained(before: Sweep, after: Sweep): boolean {
    const added = this.parameters(ranksOf(after.cores)) - this.parameters(ranksOf(before.cores));
    return 1 - (after.relativeError / before.relativeError) ** 2 > (NOISE_SHARE * added) / product(this.level.shape);
  }

  private randomStart(ranks: readonly number[]): Core[] {
    return gaussianCores(
      { shape: modeSizes(this.level.objective.x), ranks },
      this.level.settings.seed,
      Purpose.Start,
      0,
    );
  }

  private parameters(ranks: readonly number[]): number {
    return sum(coreSizes(this.level.shape, ranks));
  }

  /** Whether a bond may have just been widened to these ranks. */
  private allows(ranks: readonly number[], bond: number, most: number): boolean {
    const sizes = modeSizes(this.level.objective.x);
    // A core passes on no more than its mode times its other bond. Across a mode of size 1, one bond must lead.
    const carried = (mode: number, other: number): number => Math.max(sizes.at(mode)! * other, other + 1);
    const useful = Math.min(carried(bond - 1, ranks.at(bond - 1)!), carried(bond, ranks[(bond + 1) % ranks.length]));
    return ranks[bond] <= useful && this.parameters(ranks) <= most && rankProduct(ranks) <= MAX_RANK_PRODUCT;
  }

  /** An estimate never counts as meeting the target. */
  private async *confirmed(source: AsyncIterable<Sweep>): AsyncGenerator<Sweep> {
    for await (const sweep of source) {
      const isDoubtful = sweep.relativeError <= this.target && !sweep.exact;
      yield isDoubtful ? { ...sweep, ...(await measure(this.level.objective, sweep.cores)) } : sweep;
    }
  }

  /** Sweeps until the target is met, or patience runs out. */
  private async *sweepToTarget(start: Core[], patience: number): Run {
    const { objective, settings } = this.level;
    // Over-relaxation takes a few sweeps to build up, and measures better than extrapolation only on wide rings.
    const relax = settings.relax ?? (Math.max(...ranksOf(start)) >= WIDE ? "auto" : 1);
    const isSettled: IsSettled<Sweep> = (sweep, before, done) => {
      const error = sweep.relativeError;
      if (gainsUnder(settings.tol)(sweep, before)) return true;
      const pace = (before?.relativeError ?? Infinity) - error;
      // The third sweep is the first to extrapolate or to relax.
      return error <= this.target || (done >= 3 && pace * patience < error - this.target && pace < BRISK * error);
    };
    const source = this.confirmed(quickSweeps(objective, start, { ...settings, relax }));
    return (yield* settle(source, settings.iterations, isSettled, (sweep) => stepAt(this.level, sweep))).last;
  }

  /** A wider ring, if any is allowed. Far from the target, several bonds widen, and by more than one. */
  async widen(
    { cores: fitted, relativeError }: Pick<Sweep, "cores" | "relativeError">,
    most: number,
  ): Promise<Core[] | undefined> {
    const { seed } = this.level.settings;
    const cores = regauge(fitted);
    const ranks = ranksOf(cores);
    const options = ranks
      .map((rank, bond) => ({ bond, wider: ranks.with(bond, rank + 1) }))
      .filter(({ bond, wider }) => bond !== this.held && this.allows(wider, bond, most));
    if (options.length === 0) return undefined;
    // Beside a long mode, a trial can double the ring.
    const [largest] = options.map(({ wider }) => wider).sort((a, b) => this.parameters(b) - this.parameters(a));
    await this.level.settings.reserve(largest);
    const trials = [];
    for (const { bond, wider } of options) {
      const trial = await tryBond(this.level.objective, cores, bond, 1, seed);
      trials.push({
        ...trial,
        bond,
        merit: (OPTIMISM ** this.waits[bond] * trial.gain) / (this.parameters(wider) - this.parameters(ranks)),
      });
    }
    const [best] = trials.sort((a, b) => b.merit - a.merit);

    const turns = trials
      .filter((trial) => trial === best || trial.merit >= RUNNER_UP * best.merit)
      .flatMap((trial) => range(Math.ceil(BOND_SHARE * ranks[trial.bond])).map((turn) => ({ ...trial, turn })))
      .sort((a, b) => a.turn - b.turn);
    let grown = ranksOf(best.cores);
    let room =
      (this.isHasty(ranks) ? 1 : GAP_SHARE) *
        (relativeError ** 2 - this.target ** 2) *
        this.level.objective.squaredNorm -
      best.gain;
    for (const { bond, gain } of turns.slice(1)) {
      const wider = grown.with(bond, grown[bond] + 1);
      room -= gain;
      if (room > 0 && this.allows(wider, bond, most)) grown = wider;
    }
    if (Math.max(...ranks) >= WIDE)
      ranks.forEach((rank, bond) => (this.waits[bond] = grown[bond] > rank ? 0 : this.waits[bond] + 1));
    return resizeRing(best.cores, grown, seed);
  }

  /** The ring with one bond narrowed, for the bonds that lose least. Where each try takes seconds, only the widest is tried. */
  async narrowed(fitted: Core[]): Promise<Core[][]> {
    const cores = sortBonds(fitted);
    const ranks = ranksOf(cores);
    const trials = [];
    for (const [bond, rank] of ranks.entries())
      if (isSlow(ranks) ? rank === Math.max(...ranks) : rank > 1)
        trials.push(await tryBond(this.level.objective, cores, bond, -narrowing(rank), this.level.settings.seed));
    return trials
      .sort((a, b) => b.gain - a.gain)
      .slice(0, TRIM_TRIES)
      .map((trial) => trial.cores);
  }

  /** Starts with fewer parameters: narrowed bonds, then a uniform rank, which greed can miss. */
  private async smallerThan(cores: Core[]): Promise<Core[][]> {
    const ranks = ranksOf(cores);
    const narrowed = await this.narrowed(cores);
    const uniform = Math.ceil(Math.sqrt(this.parameters(ranks) / sum(this.level.shape))) - 1;
    if (uniform < 1 || isSlow(ranks)) return narrowed;
    return [...narrowed, this.randomStart(ranks.map(() => uniform))];
  }
}
