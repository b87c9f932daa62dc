// `--max-parameters`: the rank search, stopped by the ring's size, with a uniform ring and trains as its rivals.

import { MAX_RANK_PRODUCT } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import { Purpose } from "../linalg/random";
import { gaussianCores } from "../ring/random-cores";
import { measure } from "../objective/objective";
import { quickSweeps, sweeps, type Sweep } from "../sweeps/sweeps";
import { compressForError, onProjection, trainStarts, trainWithin } from "./max-error";
import { RankSearch, stepAt } from "./rank-search";
import { reduceFitLift, type Level, type Run } from "../reducers/level";
import { gainsUnder, settle, type Route, type Step } from "../sweeps/route";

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

  /** A ring may have at `most` so many parameters. */
  constructor(
    private readonly level: Level,
    private readonly most: number,
  ) {
    this.search = new RankSearch(level, EXACT);
  }

  /** What `--rank` gives, from the same seed. */
  async *uniform(): Run {
    const { objective, shape, settings } = this.level;
    const ranks = uniformRanks(shape, this.most);
    await settings.reserve(ranks);
    const source = sweeps(objective, gaussianCores({ shape, ranks }, settings.seed, Purpose.Start, 0), settings);
    return (yield* settle(source, UNIFORM_SWEEPS, gainsUnder(), (sweep) => stepAt(this.level, sweep))).last;
  }

  /** The best of the rings that grow from `starts` and of the trains, with bonds then traded against each other. */
  async *explore(starts: Core[][]): Run {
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
  async *fill(start: Core[]): Run {
    const { objective, settings } = this.level;
    let best = yield* this.search.grow(start, this.most);
    if (best.relativeError <= EXACT) return best;
    const isSettled = gainsUnder(settings.tol ?? SETTLED * best.relativeError);
    yield* settle(quickSweeps(objective, best.cores, settings), settings.iterations, isSettled, (sweep) => {
      best = better(best, sweep);
      return stepAt(this.level, sweep);
    });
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

  /** The train of about the lowest error that the budget allows, if that is below `error`. */
  private async bestTrain(error: number): Promise<Sweep | undefined> {
    let best: Sweep | undefined;
    for (const first of trainStarts(this.level.shape)) {
      for (let boldness = 1; boldness >= 1 && error > EXACT;) {
        const train = await trainWithin(this.level, Math.max(error * TRAIN_SHARE ** boldness, EXACT), first, this.most);
        if (train) [best, error] = [train, train.relativeError];
        boldness *= train ? 2 : 1 / 4;
      }
    }
    return best;
  }
}

/** Ends the search on the fit whose exact error is lowest. */
async function* choose(whole: Level, ...fits: Sweep[]): Route {
  let best: Sweep | undefined;
  for (const fit of fits) {
    await whole.settings.reserve(ranksOf(fit.cores));
    best = better(fit.exact ? fit : { ...fit, ...(await measure(whole.objective, fit.cores)) }, best);
  }
  await whole.settings.reserve(ranksOf(best!.cores));
  yield stepAt(whole, best!);
  return best!.relativeError <= EXACT ? "tolerance" : "iterations";
}

/** Ends on the best ring that it finds with at most `most` parameters. No step has more. */
export async function* maxParametersRoute(whole: Level, start: Core[], most: number): Route {
  const { objective, settings, shape } = whole;
  // A budget that holds the tensor itself would make the uniform ring slow, and no better.
  const exact = most >= product(shape) && (await trainWithin(whole, EXACT, trainStarts(shape)[0], most));
  if (exact) return yield* choose(whole, exact);
  const uniform = yield* new BudgetSearch(whole, most).uniform();
  if (uniform.relativeError <= EXACT) return yield* choose(whole, uniform);

  const projection = await compressForError(objective, HOPED_SHARE * uniform.relativeError, settings.seed);
  const found = yield* reduceFitLift(whole, projection, [start, uniform.cores], {
    fit: (level, starts) => new BudgetSearch(level, most).explore(starts),
    settings: onProjection(settings),
    polish: (level, { cores }) => new BudgetSearch(level, most).fill(cores),
  });
  return yield* choose(whole, uniform, found);
}
