// `--max-error`: the rank search runs on a compressed tensor where one will do, and is confirmed on the whole.

import { TralsError } from "../../base/errors";
import { MAX_RANK_PRODUCT, rankProduct } from "../../base/limits";
import { product, range, sum } from "../../base/numbers";
import { coreSizes, ranksOf, type Core } from "../../base/ring";
import type { Bases } from "../contraction/blocks";
import { modeSizes } from "../contraction/statistics";
import { exactError, type Objective } from "../objective/objective";
import { ttSvd, type TrainRequest } from "../starts/tt-svd";
import type { Sweep } from "../sweeps/sweeps";
import { basisForLoss, Compression } from "../reducers/projection";
import { RankSearch, type SearchSettings } from "./rank-search";
import { asStep, type Route, type Step } from "../sweeps/route";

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
): Promise<Compression | undefined> {
  if (maxError < FINEST_COMPRESSION || objective.squaredNorm === 0) return undefined;
  const shape = modeSizes(objective.x);
  const bases: Bases = [];
  for (const mode of range(shape.length))
    bases.push(await basisForLoss(objective.x, mode, (AIMED_LOSS * maxError ** 2) / shape.length, seed));
  if (!bases.some(Boolean)) return undefined;
  const kept = shape.map((size, mode) => bases[mode]?.shape[0] ?? size);
  const compression = await Compression.of(objective, kept, "float64", (_, mode) => bases[mode]!);
  return compression.lost <= WORST_LOSS * maxError ** 2 * objective.squaredNorm ? compression : undefined;
}

function outOfReach(maxError: number, { cores, relativeError }: Sweep, shape: readonly number[]): TralsError {
  const ranks = ranksOf(cores);
  const wider = ranks.map((rank) => rank + 1);
  const obstacle =
    rankProduct(wider) > MAX_RANK_PRODUCT
      ? "before the ring passes the limit on ranks"
      : sum(coreSizes(shape, wider)) > product(shape)
        ? "before the ring outgrows the tensor"
        : "by widening the ring, which has stopped gaining";
  return new TralsError(
    `An error of ${maxError} cannot be reached ${obstacle}: ranks ${ranks.join(",")} give ${relativeError.toPrecision(3)}. ` +
      `Allow a larger error, such as --max-error ${Math.min(Number((1.1 * relativeError).toPrecision(2)), 0.99)}.`,
  );
}

const parametersOf = ({ cores }: { cores: Core[] }, shape: readonly number[]): number =>
  sum(coreSizes(shape, ranksOf(cores)));

/** The train from mode `first`, if it meets an error with at most `most` parameters at the data's `shape`. */
export async function trainWithin(
  objective: Objective,
  target: number,
  request: Omit<TrainRequest, "allowed">,
  settings: SearchSettings,
): Promise<Sweep | undefined> {
  const cores = await ttSvd(objective, { ...request, allowed: target ** 2 * objective.squaredNorm });
  await settings.reserve(cores ? ranksOf(cores) : request.lengths.map(() => 1));
  if (!cores) return undefined;
  const relativeError = await exactError(objective, cores);
  const method = settings.method === "auto" ? "ne" : settings.method;
  return relativeError <= target ? { method, precision: "f64", cores, relativeError, exact: true } : undefined;
}

/**
 * The smallest ring that it finds for `objective`, or the last that it tried. A train gives a size to beat, so growth
 * never runs on. Where growth does not beat it, the trains that start at other modes may.
 */
export async function* smallestRing(
  objective: Objective,
  target: number,
  shape: readonly number[],
  start: Core[],
  settings: SearchSettings,
  report: (sweep: Sweep) => Step,
  most = product(shape),
): AsyncGenerator<Step, Sweep> {
  const search = new RankSearch(objective, target, shape, settings, report);
  let train: Sweep | undefined;
  const toBeat = (): number => (train ? parametersOf(train, shape) - 1 : most);
  const tryTrain = async (first: number): Promise<void> => {
    train = (await trainWithin(objective, target, { first, most: toBeat(), lengths: shape }, settings)) ?? train;
  };
  const [firstStart, ...otherStarts] = trainStarts(shape);
  await tryTrain(firstStart);
  const grown = yield* search.grow(start, toBeat());
  if (grown.relativeError <= target) {
    const trimmed = yield* search.trim(grown);
    if (!train || parametersOf(trimmed, shape) <= toBeat() + 1) return trimmed;
  }
  for (const first of otherStarts) await tryTrain(first);
  if (!train) return grown;
  await settings.reserve(ranksOf(train.cores));
  yield search.step(train);
  return yield* search.trim(train);
}

/** Ends on a step whose exact error is at most `maxError`, or throws. */
export async function* maxErrorRoute(
  objective: Objective,
  start: Core[],
  maxError: number,
  settings: SearchSettings,
): Route {
  const shape = modeSizes(objective.x);
  const onWhole = (sweep: Sweep): Step => ({ ...asStep(sweep), stage: "whole" });
  const compression = await compressForError(objective, maxError, settings.seed);
  if (!compression) {
    const fit = yield* smallestRing(objective, maxError, shape, start, settings, onWhole);
    if (!(fit.relativeError <= maxError)) throw outOfReach(maxError, fit, shape);
    return "tolerance";
  }

  const { small } = compression;
  const allowed = maxError ** 2 * objective.squaredNorm;
  // Ranks often exceed what the short modes can use. That alone would send `auto` to `qr`, for no gain at this error.
  const method = settings.method === "auto" ? "ne" : settings.method;
  const found = yield* smallestRing(
    small,
    Math.sqrt((allowed - compression.lost) / small.squaredNorm),
    shape,
    compression.project(start),
    { ...settings, method, trace: "auto" },
    (sweep) => compression.asStep(asStep(sweep)),
  );
  const search = new RankSearch(objective, maxError, shape, settings, onWhole);
  const fit = yield* search.grow(compression.expand(found.cores), product(shape));
  const isMet = fit.relativeError <= maxError;

  // Projecting raises no singular value, so the whole tensor has no smaller train unless the small one has.
  const request = { first: 0, most: isMet ? parametersOf(fit, shape) - 1 : product(shape), lengths: shape };
  const train =
    (await ttSvd(small, { ...request, allowed })) && (await trainWithin(objective, maxError, request, settings));
  await settings.reserve(ranksOf((train ?? fit).cores));
  if (train) yield search.step(train);
  else if (!isMet) throw outOfReach(maxError, fit, shape);
  return "tolerance";
}
