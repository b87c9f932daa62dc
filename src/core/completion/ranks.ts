// A search for ranks where there are holes. The error at the known entries would reward overfitting, so each ring is
// judged on the entries held out, at its own best ridge.

import { MAX_RANK_PRODUCT } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import { coreSizes, parametersOf, ranksOf, shapeOf, type Core } from "../../base/ring";
import { scope } from "../../runtime/heap";
import { Purpose } from "../linalg/random";
import { filler } from "../objective/fill";
import { relativeTo, type Listed } from "../objective/objective";
import { wholeLevel } from "../reducers/level";
import { toHeap } from "../ring/chain";
import { gaussianCores } from "../ring/random-cores";
import { resizeRing } from "../ring/resize";
import { allowMoreThan, OutOfReach } from "../search/max-error";
import { RankSearch } from "../search/rank-search";
import type { RouteSettings } from "../sweeps/route";
import type { Split } from "./held-out";
import { followRidge, nearConstant, type PathSettings, type Trial } from "./ridge";

export interface Goal {
  maxError?: number;
  maxParameters?: number;
}

export const isSearch = ({ maxError, maxParameters }: Goal): boolean => (maxError ?? maxParameters) !== undefined;

/** Growth ends after this many rings in a row that lower the held-out error by less than the share below. */
const PATIENCE = 3;
const GAIN = 0.01;
/** The search aims at this share of the error, since the last sweeps move the held-out error a little. */
const AIM = 0.97;
/** A wider ring resumes the ridge's path from this many times the weight that suited the last. */
const RESUMED = 9;

/** The ranks that gain most for their parameters, going by the tensor with its holes filled from the ring. */
async function widerRanks(
  objective: Listed,
  cores: Core[],
  most: number,
  settings: RouteSettings,
): Promise<number[] | undefined> {
  using _ = scope();
  const filled = await filler(objective)(toHeap(cores));
  const search = new RankSearch(wholeLevel(filled.objective, settings), 0);
  const wider = await search.widen({ cores, relativeError: relativeTo(filled.objective, filled.squared) }, most);
  // Its cores have now seen the entries held out, so only its ranks may be used.
  return wider && ranksOf(wider);
}

/**
 * The smallest ring found whose held-out error is within `maxError`, or the best within `maxParameters`. Uniform ranks
 * go first, since growth bond by bond can miss them.
 */
export async function searchRanks(
  objective: Listed,
  split: Split,
  start: Core[],
  settings: RouteSettings & PathSettings & Goal,
  onBest: (trial: Trial) => void,
): Promise<Trial> {
  const { maxError = 0, maxParameters, seed } = settings;
  const shape = shapeOf(start);
  const isMet = (trial: Trial): boolean => trial.heldOutError <= AIM * maxError;
  let best = await followRidge(split, start, settings, onBest);
  const first = best;
  const most = (): number => (isMet(best) ? parametersOf(best.cores) - 1 : (maxParameters ?? product(shape)));

  /** Follows the rings that `next` makes, each from the last, while they gain. */
  async function climb(next: (last: Trial) => Promise<Trial | undefined>): Promise<void> {
    for (let last = first, lowest = first.heldOutError, idle = 0; idle < PATIENCE && !isMet(last);) {
      const trial = await next(last);
      if (!trial) return;
      idle = trial.heldOutError < (1 - GAIN) * lowest ? 0 : idle + 1;
      [last, lowest] = [trial, Math.min(lowest, trial.heldOutError)];
      if (isMet(trial) || (!isMet(best) && trial.heldOutError < best.heldOutError)) onBest((best = trial));
    }
  }

  await climb(async ({ cores }) => {
    const ranks = shape.map(() => Math.min(...ranksOf(cores)) + 1);
    if (sum(coreSizes(shape, ranks)) > most() || ranks[0] ** 2 > MAX_RANK_PRODUCT) return undefined;
    await settings.reserve(ranks);
    return followRidge(
      split,
      nearConstant(objective, gaussianCores({ shape, ranks }, seed, Purpose.Start, 0)),
      settings,
    );
  });
  await climb(async ({ cores, ridge }) => {
    const ranks = await widerRanks(objective, cores, most(), settings);
    if (ranks) await settings.reserve(ranks);
    return ranks && followRidge(split, resizeRing(cores, ranks, seed), { ...settings, from: RESUMED * ridge });
  });

  await settings.reserve(ranksOf(best.cores));
  if (maxParameters !== undefined || best.heldOutError <= maxError) return best;
  throw new OutOfReach(
    `An error of ${maxError} cannot be reached on entries held out: ranks ${ranksOf(best.cores).join(",")} give ` +
      `${best.heldOutError.toPrecision(3)}, and wider rings no less. ${allowMoreThan(best.heldOutError)}, or add known entries.`,
  );
}
