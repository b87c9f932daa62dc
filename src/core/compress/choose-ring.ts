// Chooses the ring whose file will be smallest. That is not the smallest ring within the error: a wider one leaves more
// of the error to rounding, and most of its integers are then zero.

import { ranksOf, type Core } from "../../base/ring";
import { errorFor, reduceFitLift, type Level, type Run } from "../reducers/level";
import { compressForError, onProjection, smallestRing } from "../search/max-error";
import { RankSearch, stepAt } from "../search/rank-search";
import { settle, type Step } from "../sweeps/route";
import { quickSweeps, type Sweep } from "../sweeps/sweeps";
import { scope } from "../../runtime/heap";
import { encodeCores } from "../codec/file";
import { Quantizer } from "./quantize";

/** The shares of the allowed squared error that the first ring may have, and that widening aims at. */
const [FIRST_SHARE, AIMED_SHARE] = [0.995, 0.6];
/** Widening ends after this many rings in a row that are no cheaper, or at one that is this much dearer. */
const [PATIENCE, DEARER] = [2, 1.04];
/** Widening only saves bytes, so it stops at this many parameters, well before a ring could outgrow the memory. */
const WIDEST = 1 << 22;
/** The most sweeps for each wider ring, and at the end on the small tensor and on the whole. */
const SWEEPS = { each: 6, small: 20, whole: 3 };
/** Sweeps end once one gains less than this share of the error that is left for rounding. */
const SETTLED = 0.005;

export interface Fitted {
  cores: Core[];
  squared: number;
}

/** Up to `count` sweeps, while they free enough for rounding. Returns the best. */
async function* polish(level: Level, cores: Core[], count: number, allowed: number): Run {
  let best: Sweep | undefined;
  const isSettled = (sweep: Sweep): boolean => {
    const gain = (best?.relativeError ?? Infinity) - sweep.relativeError;
    if (gain > 0) best = sweep;
    return gain < SETTLED * (errorFor(level, allowed) - sweep.relativeError);
  };
  await level.settings.reserve(ranksOf(cores));
  yield* settle(quickSweeps(level.objective, cores, level.settings), count, isSettled, (sweep) => stepAt(level, sweep));
  return best!;
}

/** A ring of at most `most` parameters with a squared error below `allowed`, unless the search finds none. */
export async function* chooseRing(
  whole: Level,
  allowed: number,
  most: number,
  start: Core[],
): AsyncGenerator<Step, Fitted> {
  using _ = scope();
  const { objective, settings } = whole;
  let isMet = true;
  const fitted = (level: Level, sweep: Sweep): Fitted => {
    const { cores, relativeError } = stepAt(level, sweep);
    return { cores: cores(), squared: relativeError ** 2 * objective.squaredNorm };
  };
  const bytesOf = ({ cores, squared }: Fitted): number => {
    using _ = scope();
    const slack = allowed - squared;
    return slack > 0
      ? encodeCores(new Quantizer(cores, slack, objective.squaredNorm).within(slack).cores).length
      : Infinity;
  };

  async function* cheapestRing(level: Level, [first]: Core[][]): Run {
    const target = errorFor(level, FIRST_SHARE * allowed);
    let fit = yield* smallestRing(level, target, first, most);
    if (!(isMet = fit.relativeError <= target)) return fit;
    const search = new RankSearch(level, errorFor(level, AIMED_SHARE * allowed));
    let best = { fit, bytes: bytesOf(fitted(level, fit)) };
    for (let dearer = 0; dearer < PATIENCE;) {
      const wider = await search.widen(fit, Math.min(most, WIDEST));
      if (!wider) break;
      fit = yield* polish(level, wider, SWEEPS.each, allowed);
      const bytes = bytesOf(fitted(level, fit));
      dearer = bytes < best.bytes ? 0 : bytes > DEARER * best.bytes ? PATIENCE : dearer + 1;
      if (bytes < best.bytes) best = { fit, bytes };
    }
    const polished = yield* polish(level, best.fit.cores, SWEEPS.small, allowed);
    return bytesOf(fitted(level, polished)) < best.bytes ? polished : best.fit;
  }

  const projection = await compressForError(objective, errorFor(whole, AIMED_SHARE * allowed), settings.seed);
  const chosen = yield* reduceFitLift(whole, projection, [start], {
    fit: cheapestRing,
    settings: onProjection(settings),
    async *polish(level, lifted) {
      return isMet ? yield* polish(level, lifted.cores, SWEEPS.whole, allowed) : lifted;
    },
  });
  return fitted(whole, chosen);
}
