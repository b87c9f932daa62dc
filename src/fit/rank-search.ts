// `--max-error`: grows the bonds that lower the error most per parameter, then trims those that it can do without.

import { product, range, sum } from "../core/numbers";
import { TralsError } from "../core/errors";
import { MAX_RANK_PRODUCT, rankProduct } from "../core/limits";
import { coreSizes, ranksOf, type Core } from "../core/ring";
import { modeSizes } from "../contraction/survey";
import { resizeRing } from "../ring/resize";
import { tryBond } from "./bond-trial";
import { basisForLoss, Compression, type Bases } from "./compression";
import { exactError, type Problem } from "./problem";
import { asStep, type Route, type RouteSettings, type Step } from "./route";
import { extrapolatedSweeps, type Sweep } from "./sweeps";

export interface SearchSettings extends RouteSettings {
  maxError: number;
  /** Called before the ranks grow; throws if memory does not allow them. */
  reserve(ranks: number[]): Promise<void>;
}

/** The share of the allowed squared error that compression may use up. */
const COMPRESSION_SHARE = 0.1;
/** Below this, what compression loses cannot be told from rounding. */
const FINEST_COMPRESSION = 1e-5;

/** The search on one tensor, whole or compressed. Parameters are always counted at the whole shape. */
class Search {
  constructor(
    private readonly problem: Problem,
    private readonly target: number,
    private readonly shape: readonly number[],
    private readonly settings: SearchSettings,
    private readonly report: (sweep: Sweep) => Step,
  ) {}

  private parameters(ranks: readonly number[]): number {
    return sum(coreSizes(this.shape, ranks));
  }

  private step(sweep: Sweep): Step {
    return { ...this.report(sweep), ranks: ranksOf(sweep.cores) };
  }

  /** Sweeps until the target is met, or until `patience` more sweeps at the current pace would not meet it. */
  private async *settle(start: Core[], patience: number): AsyncGenerator<Sweep> {
    const errors: number[] = [];
    for await (let sweep of extrapolatedSweeps(this.problem, start, this.settings)) {
      // The promise is about the exact error, so an estimate never ends the search.
      if (sweep.relativeError <= this.target && !sweep.exact) {
        sweep = { ...sweep, relativeError: await exactError(this.problem, sweep.cores), exact: true };
      }
      yield sweep;
      const error = sweep.relativeError;
      errors.push(error);
      if (error <= this.target || errors.length >= 2 * this.settings.iterations) return;
      if (errors.length < 4) continue;
      const pace = (errors.at(-3)! - error) / 2;
      if (pace * patience < error - this.target && pace < 0.01 * error) return;
    }
  }

  private fits(ranks: readonly number[]): boolean {
    return this.parameters(ranks) <= product(this.shape) && rankProduct(ranks) <= MAX_RANK_PRODUCT;
  }

  /** A wider ring. Far from the target, it widens by more than one, and all bonds that pay nearly as well as the best. */
  private async widen({ cores, relativeError }: Sweep): Promise<Core[] | undefined> {
    const ranks = ranksOf(cores);
    const trials = [];
    for (const bond of range(ranks.length).filter((each) => this.fits(ranks.with(each, ranks[each] + 1)))) {
      const wider = ranks.with(bond, ranks[bond] + 1);
      await this.settings.reserve(wider);
      const trial = await tryBond(this.problem, cores, bond, 1, this.settings.seed);
      trials.push({ ...trial, bond, merit: trial.gain / (this.parameters(wider) - this.parameters(ranks)) });
    }
    if (trials.length === 0) return undefined;
    const [best, ...others] = trials.sort((a, b) => b.merit - a.merit);

    let grown = ranksOf(best.cores);
    let room = ((relativeError ** 2 - this.target ** 2) * this.problem.squaredNorm) / 3 - best.gain;
    const extras = [best, ...others]
      .filter(({ merit }) => merit >= 0.7 * best.merit)
      .flatMap((trial) =>
        range(Math.ceil(ranks[trial.bond] / 4) - (trial === best ? 1 : 0)).map((turn) => ({ ...trial, turn })),
      );
    for (const { bond, gain } of extras.sort((a, b) => a.turn - b.turn)) {
      const wider = grown.with(bond, grown[bond] + 1);
      if ((room -= gain) > 0 && this.fits(wider)) grown = wider;
    }
    await this.settings.reserve(grown);
    return resizeRing(best.cores, grown, this.settings.seed);
  }

  /** Returns the first fit that meets the target, or the last before the ring would outgrow the tensor. */
  async *grow(start: Core[]): AsyncGenerator<Step, Sweep> {
    let fit!: Sweep;
    for (let cores: Core[] | undefined = start; cores; cores = await this.widen(fit)) {
      for await (fit of this.settle(cores, 10)) yield this.step(fit);
      if (fit.relativeError <= this.target) break;
    }
    return fit;
  }

  /** Narrows one bond after another, the cheapest loss first, while sweeps still bring the error back to the target. */
  async *trim(fit: Sweep): AsyncGenerator<Step, Sweep> {
    const ranks = ranksOf(fit.cores);
    const trials = [];
    for (const bond of range(ranks.length).filter((each) => ranks[each] > 1)) {
      const trial = await tryBond(this.problem, fit.cores, bond, -1, this.settings.seed);
      trials.push({ ...trial, loss: -trial.gain });
    }
    for (const { cores } of trials.sort((a, b) => a.loss - b.loss).slice(0, 3)) {
      let trimmed!: Sweep;
      for await (trimmed of this.settle(cores, 40));
      if (trimmed.relativeError > this.target) continue;
      yield this.step(trimmed);
      return yield* this.trim(trimmed);
    }
    return fit;
  }
}

async function compressForError(
  problem: Problem,
  { maxError, seed }: SearchSettings,
): Promise<Compression | undefined> {
  if (maxError < FINEST_COMPRESSION) return undefined;
  const order = problem.x.shape.length;
  const loss = COMPRESSION_SHARE * maxError ** 2;
  const bases: Bases = [];
  for (const mode of range(order)) bases.push(await basisForLoss(problem.x, mode, loss / order, seed));
  if (!bases.some(Boolean)) return undefined;
  const kept = modeSizes(problem.x).map((size, mode) => bases[mode]?.shape[0] ?? size);
  const compression = await Compression.of(problem, kept, "float64", (_, mode) => bases[mode]!);
  return compression.lost <= 3 * loss * problem.squaredNorm && compression.small.squaredNorm > 0
    ? compression
    : undefined;
}

/** Ends on a step whose exact error is at most `maxError`, or throws. */
export async function* searchRoute(problem: Problem, start: Core[], settings: SearchSettings): Route {
  const { maxError } = settings;
  const shape = modeSizes(problem.x);
  const compression = await compressForError(problem, settings);
  if (compression) {
    const { small, lost } = compression;
    const target = Math.sqrt((maxError ** 2 * problem.squaredNorm - lost) / small.squaredNorm);
    const search = new Search({ ...small, precision: problem.precision }, target, shape, settings, (sweep) =>
      compression.asStep(sweep),
    );
    const grown = yield* search.grow(compression.project(start));
    start = compression.expand((grown.relativeError <= target ? yield* search.trim(grown) : grown).cores);
  }

  const search = new Search(problem, maxError, shape, settings, (sweep) => ({ ...asStep(sweep), stage: "whole" }));
  const grown = yield* search.grow(start);
  if (grown.relativeError > maxError) {
    const ranks = ranksOf(grown.cores);
    const limit =
      rankProduct(ranks.map((rank) => rank + 1)) > MAX_RANK_PRODUCT
        ? "passes the limit on ranks"
        : "outgrows the tensor";
    const reached = Number((grown.relativeError * 1.01).toPrecision(3));
    throw new TralsError(
      `An error of ${maxError} cannot be reached before the ring ${limit}: ranks ${ranks.join(",")} give ` +
        `${grown.relativeError.toPrecision(3)}. Ask for less, such as --max-error ${reached}.`,
    );
  }
  if (!compression) yield* search.trim(grown);
  return "tolerance";
}
