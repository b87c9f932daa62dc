// `--max-error`: the rank search runs on a compressed tensor where one will do, and is confirmed on the whole.

import { TralsError } from "../../base/errors";
import { MAX_RANK_PRODUCT, rankProduct } from "../../base/limits";
import { range } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import type { Bases } from "../../contraction/blocks";
import { modeSizes } from "../../contraction/survey";
import type { Problem } from "../problem";
import type { Sweep } from "../sweeps";
import { basisForLoss, Compression } from "./compression";
import { RankSearch, type SearchSettings } from "./rank-search";
import { asStep, type Route } from "./route";

/** The shares of the allowed squared error that compression aims to lose, and may lose. */
const [AIMED_LOSS, WORST_LOSS] = [0.25, 0.5];
/** Below this error, the rounding of compression and of normal equations starts to matter. */
const FINEST_COMPRESSION = 1e-4;

async function compressForError(problem: Problem, maxError: number, seed: number): Promise<Compression | undefined> {
  if (maxError < FINEST_COMPRESSION || problem.squaredNorm === 0) return undefined;
  const shape = modeSizes(problem.x);
  const bases: Bases = [];
  for (const mode of range(shape.length))
    bases.push(await basisForLoss(problem.x, mode, (AIMED_LOSS * maxError ** 2) / shape.length, seed));
  if (!bases.some(Boolean)) return undefined;
  const kept = shape.map((size, mode) => bases[mode]?.shape[0] ?? size);
  const compression = await Compression.of(problem, kept, "float64", (_, mode) => bases[mode]!);
  return compression.lost <= WORST_LOSS * maxError ** 2 * problem.squaredNorm ? compression : undefined;
}

function outOfReach(maxError: number, { cores, relativeError }: Sweep): TralsError {
  const ranks = ranksOf(cores);
  const isAtLimit = rankProduct(ranks.map((rank) => rank + 1)) > MAX_RANK_PRODUCT;
  return new TralsError(
    `An error of ${maxError} cannot be reached before the ring ${isAtLimit ? "passes the limit on ranks" : "outgrows the tensor"}: ` +
      `ranks ${ranks.join(",")} give ${relativeError.toPrecision(3)}. ` +
      `Allow a larger error, such as --max-error ${Math.min(Number((1.1 * relativeError).toPrecision(2)), 0.99)}.`,
  );
}

/** Ends on a step whose exact error is at most `maxError`, or throws. */
export async function* maxErrorRoute(
  problem: Problem,
  start: Core[],
  maxError: number,
  settings: SearchSettings,
): Route {
  const shape = modeSizes(problem.x);
  const compression = await compressForError(problem, maxError, settings.seed);
  if (compression) {
    const { small } = compression;
    const target = Math.sqrt((maxError ** 2 * problem.squaredNorm - compression.lost) / small.squaredNorm);
    // Ranks often exceed what the short modes can use. That alone would send `auto` to `qr`, for no gain at this error.
    const method = settings.method === "auto" ? "ne" : settings.method;
    const search = new RankSearch(small, target, shape, { ...settings, method, trace: "auto" }, (sweep) =>
      compression.asStep(asStep(sweep)),
    );
    const grown = yield* search.grow(compression.project(start));
    start = compression.expand((grown.relativeError <= target ? yield* search.trim(grown) : grown).cores);
  }

  const search = new RankSearch(problem, maxError, shape, settings, (sweep) => ({ ...asStep(sweep), stage: "whole" }));
  const grown = yield* search.grow(start);
  if (!(grown.relativeError <= maxError)) throw outOfReach(maxError, grown);
  if (!compression) yield* search.trim(grown);
  return "tolerance";
}
