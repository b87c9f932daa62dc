// Chooses the ring whose file will be smallest. That is not the smallest ring within the error: a wider one leaves more
// of the error to rounding, and most of its integers are then zero.

import { ranksOf, type Core } from "../../base/ring";
import { modeSizes } from "../contraction/statistics";
import type { Objective } from "../objective/objective";
import { compressForError, smallestRing } from "../search/max-error";
import { RankSearch, type SearchSettings } from "../search/rank-search";
import { asStep, limited, type Step } from "../sweeps/route";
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

/** The tensor that the search runs on: a compression of the whole where one loses little enough. */
interface Arena {
  objective: Objective;
  settings: SearchSettings;
  /** The relative error there that is a squared error of the whole. */
  errorFor: (squared: number) => number;
  report: (sweep: Sweep) => Step;
}

/** Up to `count` sweeps, while they free enough for rounding. */
async function* polish(arena: Arena, cores: Core[], count: number, allowed: number): AsyncGenerator<Step, Sweep> {
  let last: Sweep | undefined;
  await arena.settings.reserve(ranksOf(cores));
  for await (const sweep of limited(quickSweeps(arena.objective, cores, arena.settings), count, undefined)) {
    yield { ...arena.report(sweep), ranks: ranksOf(cores) };
    const gain = (last?.relativeError ?? Infinity) - sweep.relativeError;
    if (gain > 0) last = sweep;
    if (gain < SETTLED * (arena.errorFor(allowed) - sweep.relativeError)) break;
  }
  return last!;
}

/** A ring of at most `most` parameters with a squared error below `allowed`, unless the search finds none. */
export async function* chooseRing(
  objective: Objective,
  allowed: number,
  most: number,
  start: Core[],
  settings: SearchSettings,
): AsyncGenerator<Step, Fitted> {
  using _ = scope();
  const shape = modeSizes(objective.x);
  const errorFor = (squared: number): number => Math.sqrt(squared / objective.squaredNorm);
  const whole: Arena = { objective, settings, errorFor, report: asStep };
  const compression = await compressForError(objective, errorFor(AIMED_SHARE * allowed), settings.seed);
  const arena: Arena = compression
    ? {
        objective: compression.small,
        settings: { ...settings, method: "ne" },
        errorFor: (squared) => Math.sqrt((squared - compression.lost) / compression.small.squaredNorm),
        report: (sweep) => compression.asStep(asStep(sweep)),
      }
    : whole;
  const fitted = (sweep: Sweep, { report } = arena): Fitted => ({
    cores: report(sweep).cores(),
    squared: report(sweep).relativeError ** 2 * objective.squaredNorm,
  });
  const bytesOf = (sweep: Sweep): number => {
    using _ = scope();
    const { cores, squared } = fitted(sweep);
    if (!(squared < allowed)) return Infinity;
    return encodeCores(new Quantizer(cores, allowed - squared, objective.squaredNorm).within(allowed - squared).cores)
      .length;
  };

  const [first, target] = [compression?.project(start) ?? start, arena.errorFor(FIRST_SHARE * allowed)];
  let fit = yield* smallestRing(arena.objective, target, shape, first, arena.settings, arena.report, most);
  if (fit.relativeError > target) return fitted(fit);

  const search = new RankSearch(
    arena.objective,
    arena.errorFor(AIMED_SHARE * allowed),
    shape,
    arena.settings,
    arena.report,
  );
  let best = { fit, bytes: bytesOf(fit) };
  for (let dearer = 0; dearer < PATIENCE;) {
    const wider = await search.widen(fit, Math.min(most, WIDEST));
    if (!wider) break;
    fit = yield* polish(arena, wider, SWEEPS.each, allowed);
    const bytes = bytesOf(fit);
    dearer = bytes < best.bytes ? 0 : bytes > DEARER * best.bytes ? PATIENCE : dearer + 1;
    if (bytes < best.bytes) best = { fit, bytes };
  }

  const polished = yield* polish(arena, best.fit.cores, SWEEPS.small, allowed);
  const chosen = fitted(bytesOf(polished) < best.bytes ? polished : best.fit);
  return compression ? fitted(yield* polish(whole, chosen.cores, SWEEPS.whole, allowed), whole) : chosen;
}
