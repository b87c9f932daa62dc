// The rank search needs a whole tensor, so the holes are filled from the ring, and again as it improves.

import type { Core } from "../../base/ring";
import { scope } from "../../runtime/heap";
import { modeSizes, type Data } from "../contraction/statistics";
import { constantRing } from "../objective/constant";
import { filler, type Filled } from "../objective/fill";
import { wholeLevel } from "../reducers/level";
import { toHeap } from "../ring/chain";
import { RankSearch } from "../search/rank-search";
import { outcomeOf, settle, type RouteSettings, type Step } from "../sweeps/route";
import { oneSweep } from "../sweeps/sweeps";

/** Filling and sweeping take turns until a turn lowers the squared error by less than this share. */
const SETTLED = 0.01;
const MOST_TURNS = 60;
/** The ranks then grow, until the squared error has fallen to this share. */
const STAGE = 0.7;

type Turn = Filled & { cores: Core[] };

/**
 * Fills the holes, from a constant `level` on, until the ring has a squared error of `allowed` at the known entries or
 * can grow no more. The filled tensor lasts as long as the current scope.
 */
export async function* fillHoles(
  data: Data,
  level: number,
  allowed: number,
  most: number,
  settings: RouteSettings,
): AsyncGenerator<Step, Turn> {
  const fill = filler(data);
  async function filledFrom(cores: Core[]): Promise<Turn> {
    using _ = scope();
    return { ...(await fill(toHeap(cores))), cores };
  }
  async function* turns(turn: Turn): AsyncGenerator<Turn> {
    for (;;) yield (turn = await filledFrom((await oneSweep(turn.objective, turn.cores, settings)).cores));
  }
  let start = await filledFrom(constantRing(modeSizes(data.x), level));
  for (let canGrow = true; ;) {
    const isSettled = (turn: Turn, before = start): boolean => !(turn.squared < (1 - SETTLED) * before.squared);
    const { last } = await outcomeOf(settle(turns(start), MOST_TURNS, isSettled, (turn) => turn));
    if (last.squared <= allowed || !canGrow) return last;
    const target = Math.sqrt(Math.max(STAGE * last.squared, allowed) / last.objective.squaredNorm);
    const grown = yield* new RankSearch(wholeLevel(last.objective, settings), target).grow(last.cores, most);
    [start, canGrow] = [await filledFrom(grown.cores), grown.relativeError <= target];
  }
}
