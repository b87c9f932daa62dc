// The shape and ranks that a fit starts with.

import { TralsError, UsageError } from "../base/errors";
import { product, sameNumbers } from "../base/numbers";
import { ranksOf, type Dimensions } from "../base/ring";
import { checkRankLimit, ranksFor, shapeFault } from "./checks";
import type { DecomposeOptions } from "./fit-types";
import type { TensorSource } from "./source";
import type { Ring } from "./types";
import type { ResolvedView } from "./view";

export function dimensionsFor(
  source: TensorSource,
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
