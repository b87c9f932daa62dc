// `--max-parameters`: the rank search, stopped by the ring's size, with a uniform ring and trains as its rivals.

import { MAX_RANK_PRODUCT } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import { modeSizes } from "../contraction/statistics";
import { Purpose } from "../linalg/random";
import { gaussianCores } from "../ring/random-cores";
import { exactError, type Objective } from "../objective/objective";
import { quickSweeps, sweeps, type Sweep } from "../sweeps/sweeps";
import { compressForError, trainStarts, trainWithin } from "./max-error";
import { RankSearch, type SearchSettings } from "./rank-search";
import { asStep, limited, type Route, type Step } from "../sweeps/route";

/** An error that is only rounding, which no more parameters would lower. */
const EXACT = 1e-13;
/** The plain sweeps that the uniform ring gets. */
const UNIFORM_SWEEPS = 20;
/** The share of the uniform ring's error that the search is expected to reach, which sets how far it may compress. */
const HOPED_SHARE = 0.6;
/** Each train aims at this share of the error of the last, or at its square, and so on, while they fit the budget. */
const TRAIN_SHARE = 0.95;
/** The last sweeps end once one lowers the error by less than this share. */
const SETTLED = 1e-4;

/** The largest uniform ranks with at most `most` parameters. */
function uniformRanks(shape: readonly number[], most: number): number[] {
  return shape.map(() => Math.floor(Math.sqrt(Math.min(most / sum(shape), MAX_RANK_PRODUCT))));
}

const better = (a: Sweep, b: Sweep | undefined): Sweep => (b && b.relativeError < a.relativeError ? b : a);

class BudgetSearch {
  private readonly search: RankSearch;

  /** As for `RankSearch`, with the `most` parameters that a ring may have at `shape`. */
  constructor(
    private readonly objective: Objective,
    private readonly most: number,
    private readonly shape: readonly number[],
    private readonly settings: SearchSettings,
    report: (sweep: Sweep) => Step,
  ) {
    this.search = new RankSearch(objective, EXACT, shape, settings, report);
  }

  /** What `--rank` gives, from the same seed. */
  async *uniform(): AsyncGenerator<Step, Sweep> {
    const { objective, shape, settings } = this;
    const ranks = uniformRanks(shape, this.most);
    await settings.reserve(ranks);
    const start = gaussianCores({ shape, ranks }, settings.seed, Purpose.Start, 0);
    let last!: Sweep;
    for await (last of limited(sweeps(objective, start, settings), UNIFORM_SWEEPS, undefined))
      yield this.search.step(last);
    return last;
  }

  /** The best of the rings that grow from `starts` and of the trains, with bonds then traded against each other. */
  async *explore(starts: Core[][]): AsyncGenerator<Step, Sweep> {
    let best: Sweep | undefined;
    for (const start of starts) {
      best = better(yield* this.fill(start), best);
      if (best.relativeError <= EXACT) return best;
    }
    const train = await this.bestTrain(best!.relativeError);
    if (train) best = better(best!, yield* this.fill(train.cores));
    for (let traded: Sweep | undefined = best; traded; traded = yield* this.trade(traded)) best = traded;
    return best!;
  }

  /** Grows a ring as far as the budget allows, and sweeps until it settles. */
  async *fill(start: Core[]): AsyncGenerator<Step, Sweep> {
    const { objective, settings } = this;
    let best = yield* this.search.grow(start, this.most);
    if (best.relativeError <= EXACT) return best;
    const rest = quickSweeps(objective, best.cores, settings);
    for await (const sweep of limited(rest, settings.iterations, SETTLED * best.relativeError)) {
      yield this.search.step(sweep);
      best = better(best, sweep);
    }
    return best;
  }

  /** A better ring, if narrowing one bond to widen others gives one. Growth alone never takes a step back. */
  private async *trade(fit: Sweep): AsyncGenerator<Step, Sweep | undefined> {
    const ranks = ranksOf(fit.cores);
    for (const narrowed of fit.relativeError > EXACT ? await this.search.narrowed(fit.cores) : []) {
      const bond = ranksOf(narrowed).findIndex((rank, n) => rank < ranks[n]);
      using _ = this.search.holding(bond);
      const traded = yield* this.fill(narrowed);
      if (traded.relativeError < (1 - 10 * SETTLED) * fit.relativeError) return traded;
    }
    return undefined;
  }

  async train(error: number, first = trainStarts(this.shape)[0]): Promise<Sweep | undefined> {
    return trainWithin(this.objective, error, { first, most: this.most, lengths: this.shape }, this.settings);
  }

  /** The train of about the lowest error that the budget allows, if that is below `error`. */
  private async bestTrain(error: number): Promise<Sweep | undefined> {
    let best: Sweep | undefined;
    for (const first of trainStarts(this.shape)) {
      for (let boldness = 1; boldness >= 1 && error > EXACT;) {
        const train = await this.train(Math.max(error * TRAIN_SHARE ** boldness, EXACT), first);
        if (train) [best, error] = [train, train.relativeError];
        boldness *= train ? 2 : 1 / 4;
      }
    }
    return best;
  }

  /** Ends the search on the fit whose exact error is lowest. */
  async *choose(...fits: Sweep[]): Route {
    let best: Sweep | undefined;
    for (const fit of fits) {
      await this.settings.reserve(ranksOf(fit.cores));
      const relativeError = fit.exact ? fit.relativeError : await exactError(this.objective, fit.cores);
      best = better({ ...fit, relativeError, exact: true }, best);
    }
    await this.settings.reserve(ranksOf(best!.cores));
    yield this.search.step(best!);
    return best!.relativeError <= EXACT ? "tolerance" : "iterations";
  }
}

/** Ends on the best ring that it finds with at most `most` parameters. No step has more. */
export async function* maxParametersRoute(
  objective: Objective,
  start: Core[],
  most: number,
  settings: SearchSettings,
): Route {
  const shape = modeSizes(objective.x);
  const whole = new BudgetSearch(objective, most, shape, settings, (sweep) => ({ ...asStep(sweep), stage: "whole" }));
  // A budget that holds the tensor itself would make the uniform ring slow, and no better.
  const exact = most >= product(shape) && (await whole.train(EXACT));
  if (exact) return yield* whole.choose(exact);
  const uniform = yield* whole.uniform();
  if (uniform.relativeError <= EXACT) return yield* whole.choose(uniform);

  const starts = [start, uniform.cores];
  const compression = await compressForError(objective, HOPED_SHARE * uniform.relativeError, settings.seed);
  if (!compression) return yield* whole.choose(uniform, yield* whole.explore(starts));
  // As in `maxErrorRoute`, `qr` would gain nothing here.
  const method = settings.method === "auto" ? "ne" : settings.method;
  const small = new BudgetSearch(compression.small, most, shape, { ...settings, method, trace: "auto" }, (sweep) =>
    compression.asStep(asStep(sweep)),
  );
  const { cores } = yield* small.explore(starts.map((ring) => compression.project(ring)));
  return yield* whole.choose(uniform, yield* whole.fill(compression.expand(cores)));
}
