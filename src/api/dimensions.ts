// The shape and ranks that a fit starts with.

import { TralsError, UsageError } from "../base/errors";
import { product, sameNumbers, sum } from "../base/numbers";
import { coreSizes, ranksOf, type Dimensions } from "../base/ring";
import { formatShape } from "../base/text";
import { checkRankLimit, ranksFor, shapeFault } from "./checks";
import type { DecomposeOptions } from "./fit-types";
import type { Source } from "./source";
import type { Ring } from "./types";
import type { ResolvedView } from "./view";

/** A search leaves room at first for a uniform ring of up to this rank, */
const LIKELY_RANK = 12;
/** and of up to this many parameters, since a long mode makes each step of rank dear. */
const LIKELY_PARAMETERS = 1 << 18;

/** The ranks that a search leaves room for at first. It plans anew as it grows. */
export function likelyRanks({ shape, ranks }: Dimensions): number[] {
  const largestUniform = Math.ceil(Math.sqrt(product(shape) / sum(shape)));
  const affordable = Math.floor(Math.sqrt(LIKELY_PARAMETERS / sum(shape)));
  return ranks.map((rank) => Math.max(rank, Math.min(LIKELY_RANK, largestUniform, affordable)));
}

/** Refuses a budget that the ring a search starts from already passes. */
export function checkBudget({ shape, ranks }: Dimensions, most: number): void {
  const [least, given] = [sum(shape), sum(coreSizes(shape, ranks))];
  if (most < least) {
    throw new UsageError(
      `--max-parameters ${most} is too few: a ring of rank 1 for ${formatShape(shape)} has ${least}. Give ${least} or more.`,
    );
  }
  if (most < given) {
    throw new UsageError(
      `The ring of --init has ${given} parameters, more than --max-parameters ${most}. Give ${given} or more, or leave out --init.`,
    );
  }
}

/** Refuses samples too few to determine a slice of each core. */
export function checkSamples({ shape, ranks }: Dimensions, samples: number): void {
  const needs = coreSizes(shape, ranks).map((size, n) => Math.min(size, product(shape)) / shape[n]);
  const least = Math.max(...needs);
  if (samples >= least) return;
  throw new UsageError(
    `--samples ${samples} cannot determine the ${least} unknowns of a core's slice. Give about ${40 * least}, or leave it out.`,
  );
}

export function dimensionsFor(
  source: Source,
  view: ResolvedView,
  rank?: DecomposeOptions["rank"],
  start?: Ring,
): Dimensions {
  const { shape } = view;
  const fault = shapeFault(shape);
  const remedy = shape.includes(0)
    ? "Check how it was cut"
    : product(shape) === 1
      ? "It is a single number: check that it is the array that you meant"
      : "Fold it into other modes with --reshape";
  if (fault && view.record.sourceShape)
    throw new UsageError(`After --crop and --reshape, ${source.name} ${fault}. ${remedy}.`);
  if (fault) throw new TralsError(`${source.name} ${fault}. ${remedy}.`);
  const ranks = start && rank === undefined ? ranksOf(start.cores) : ranksFor(rank ?? 1, shape, source.name);
  if (start && !sameNumbers(ranks, ranksOf(start.cores))) {
    throw new UsageError(
      `--rank asks for ${ranks.join(",")}, but the ring of --init has ranks ${ranksOf(start.cores).join(",")}. Leave out --rank.`,
    );
  }
  checkRankLimit(ranks, start ? "--init" : "--rank");
  return { shape, ranks };
}
