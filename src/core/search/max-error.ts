// `--max-error`: the rank search runs on a compressed tensor where one will do, and is confirmed on the whole.

import { TralsError } from "../../base/errors";
import { MAX_RANK_PRODUCT, rankProduct } from "../../base/limits";
import { product, range, sum } from "../../base/numbers";
import { coreSizes, ranksOf, type Core } from "../../base/ring";
import type { Bases } from "../contraction/blocks";
import { modeSizes } from "../contraction/statistics";
import { isPenalised, measure, type Objective } from "../objective/objective";
import { ttSvd } from "../starts/tt-svd";
import type { Sweep } from "../sweeps/sweeps";
import { basisForLoss, Projection } from "../reducers/projection";
import { RankSearch, stepAt } from "./rank-search";
import { errorFor, reduceFitLift, type Level, type Run } from "../reducers/level";
import { SOLVERS } from "../solvers/solvers";
import type { Route, RouteSettings } from "../sweeps/route";

/** The shares of the allowed squared error that compression aims to lose, and may lose. */
const [AIMED_LOSS, WORST_LOSS] = [0.25, 0.5];
/** Below this error, the rounding of compression and of normal equations starts to matter. */
const FINEST_COMPRESSION = 1e-4;
/** The most modes that a train is started at. */
const MOST_TRAINS = 6;
/** A train that has a mode this long between two bonds may not fit in memory, where one that starts at it does. */
const LONG_MODE = 1 << 17;

/** The modes to start trains at. The first train is bounded by no other, so it has any long mode at one end. */
export function trainStarts(shape: readonly number[]): number[] {
  const longest = shape.indexOf(Math.max(...shape));
  const first = shape[longest] > LONG_MODE && longest < shape.length - 1 ? longest : 0;
  return range(Math.min(shape.length, MOST_TRAINS)).map((step) => (first + step) % shape.length);
}

export async function compressForError(
  objective: Objective,
  maxError: number,
  seed: number,
): Promise<Projection | undefined> {
  if (maxError < FINEST_COMPRESSION || objective.squaredNorm === 0) return undefined;
  const shape = modeSizes(objective.x);
  const bases: Bases = [];
  for (const mode of range(shape.length))
    bases.push(await basisForLoss(objective.x, mode, (AIMED_LOSS * maxError ** 2) / shape.length, seed));
  if (!bases.some(Boolean)) return undefined;
  const kept = shape.map((size, mode) => bases[mode]?.shape[0] ?? size);
  const compression = await Projection.of(objective, kept, "float64", (_, mode) => bases[mode]!);
  return compression.lost <= WORST_LOSS * maxError ** 2 * objective.squaredNorm ? compression : undefined;
}

/** A search that did not meet its error. Another start still may. */
export class OutOfReach extends TralsError {}

export const allowMoreThan = (reached: number): string =>
  `Allow a larger error, such as --max-error ${Math.min(Number((1.1 * reached).toPrecision(2)), 0.99)}`;

function outOfReach(maxError: number, { cores, relativeError }: Sweep, shape: readonly number[]): TralsError {
  const ranks = ranksOf(cores);
  const wider = ranks.map((rank) => rank + 1);
  const obstacle =
    rankProduct(wider) > MAX_RANK_PRODUCT
      ? "before the ring passes the limit on ranks"
      : sum(coreSizes(shape, wider)) > product(shape)
        ? "before the ring outgrows the tensor"
        : "by widening the ring, which has stopped gaining";
  return new OutOfReach(
    `An error of ${maxError} cannot be reached ${obstacle}: ranks ${ranks.join(",")} give ${relativeError.toPrecision(3)}. ` +
      `${allowMoreThan(relativeError)}.`,
  );
}

const parametersAt = ({ cores }: { cores: Core[] }, shape: readonly number[]): number =>
  sum(coreSizes(shape, ranksOf(cores)));

/** A search on a projection. Ranks often exceed what its short modes can use, which alone would send `auto` to `qr`, for no gain. */
export const onProjection = ({ solver }: RouteSettings): Partial<RouteSettings> => ({
  solver: SOLVERS[solver.name],
  trace: "auto",
});

/** The train from mode `first`, if it meets an error with at most `most` parameters. */
export async function trainWithin(
  level: Level,
  target: number,
  first: number,
  most: number,
): Promise<Sweep | undefined> {
  const { objective, settings, shape } = level;
  if (isPenalised(objective)) return undefined; // A train knows no penalty.
  const cores = await ttSvd(objective, { first, most, lengths: shape, allowed: target ** 2 * objective.squaredNorm });
  await settings.reserve(cores ? ranksOf(cores) : shape.map(() => 1));
  if (!cores) return undefined;
  const errors = await measure(objective, cores);
  return errors.relativeError <= target
    ? { method: settings.solver.name, precision: "f64", cores, ...errors }
    : undefined;
}

/**
 * The smallest ring that it finds, or the last that it tried. A train gives a size to beat, so growth never runs on.
 * Where growth does not beat it, the trains that start at other modes may.
 */
export async function* smallestRing(level: Level, target: number, start: Core[], most = product(level.shape)): Run {
  const { shape } = level;
  const search = new RankSearch(level, target);
  const [firstStart, ...otherStarts] = trainStarts(shape);
  let train = await trainWithin(level, target, firstStart, most);
  const toBeat = (): number => (train ? parametersAt(train, shape) - 1 : most);
  const grown = yield* search.grow(start, toBeat());
  if (grown.relativeError <= target) {
    const trimmed = yield* search.trim(grown);
    if (!train || parametersAt(trimmed, shape) <= toBeat() + 1) return trimmed;
  }
  for (const first of otherStarts) train = (await trainWithin(level, target, first, toBeat())) ?? train;
  if (!train) return grown;
  await level.settings.reserve(ranksOf(train.cores));
  yield stepAt(level, train);
  return yield* search.trim(train);
}

/** Ends on a step whose exact error is at most `maxError`, or throws. */
export async function* maxErrorRoute(whole: Level, start: Core[], maxError: number): Route {
  const { objective, settings, shape } = whole;
  const allowed = maxError ** 2 * objective.squaredNorm;
  const projection = await compressForError(objective, maxError, settings.seed);
  const fit = yield* reduceFitLift(whole, projection, [start], {
    fit: (level, [cores]) => smallestRing(level, projection ? errorFor(level, allowed) : maxError, cores),
    settings: onProjection(settings),
    async *polish(_, lifted) {
      const grown = yield* new RankSearch(whole, maxError).grow(lifted.cores, product(shape));
      const most = grown.relativeError <= maxError ? parametersAt(grown, shape) - 1 : product(shape);
      // Projecting raises no singular value, so the whole tensor has no smaller train unless the small one has.
      const isPromising = await ttSvd(projection!.small, { first: 0, most, lengths: shape, allowed });
      const train = isPromising && (await trainWithin(whole, maxError, 0, most));
      await settings.reserve(ranksOf((train ?? grown).cores));
      if (train) yield stepAt(whole, train);
      return train ?? grown;
    },
  });
  if (!(fit.relativeError <= maxError)) throw outOfReach(maxError, fit, shape);
  return "tolerance";
}
