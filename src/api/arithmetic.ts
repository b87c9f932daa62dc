// Rings made from rings, from their cores alone.

import { UsageError } from "../base/errors";
import { rankProduct } from "../base/limits";
import { sum } from "../base/numbers";
import { coreSizes, ranksOf, shapeOf, type Core, type Dimensions, type Ring, type View } from "../base/ring";
import { dimensionsOf } from "../core/ring/chain";
import { gramFootprint } from "../core/ring/footprint";
import { levelBonds } from "../core/ring/level";
import { roundRing } from "../core/ring/round";
import { scaleRing, timesNumber } from "../core/ring/scaling";
import { ranksOfSum, weightedSum } from "../core/ring/sum";
import { withRuntime } from "../runtime/runtime";
import { checkCores, checkRingTarget, keepRing } from "../io/rings/ring-file";
import type { AddOptions, Rounding, RoundOptions, Sum } from "./compress-types";
import { checkOptions, OPTIONS } from "./options";
import { checkSameShape, resolveRing } from "./rings";
import type { RingInput } from "./types";

/** How a ring was taken from its tensor. That still holds for what is made of it, but its fit's figures do not. */
function viewOf({ report = {} }: Ring): View {
  const { sourceShape, crop, reshape, reshapeOrder } = report;
  return JSON.parse(JSON.stringify({ sourceShape, crop, reshape, reshapeOrder })) as View;
}

async function checkOut(out: string | undefined): Promise<void> {
  if (out !== undefined) await checkRingTarget(out, []);
}

async function deliver(cores: Core[], report: View, out?: string, signal?: AbortSignal): Promise<Sum> {
  if (out !== undefined) await keepRing(out, { cores, report }, undefined, signal);
  return { cores, report, ranks: ranksOf(cores) };
}

const ringBytes = ({ shape, ranks }: Dimensions): number => 8 * sum(coreSizes(shape, ranks));

/**
 * a·first + b·second, exactly, for rings of one shape and any ranks. It keeps a crop and reshape that both record.
 * @example const change = await add("after.tr", "before.tr", { weights: [1, -1] });
 */
export async function add(first: RingInput, second: RingInput, options: AddOptions = {}): Promise<Sum> {
  const { weights = [1, 1], out, signal } = checkOptions(OPTIONS.add, options);
  const [a, b] = await Promise.all([resolveRing(first, signal), resolveRing(second, signal), checkOut(out)]);
  checkSameShape(a.cores, b.cores, "A sum");
  const serial = 3 * ringBytes({ shape: shapeOf(a.cores), ranks: ranksOfSum(ranksOf(a.cores), ranksOf(b.cores)) });
  const cores = await withRuntime({ serial, task: 0 }, { signal }, () => {
    const [x, y] = [a, b].map((term, n) => timesNumber(term.cores, weights[n]));
    const plain = weightedSum(x, y, [1, 1]);
    // The terms share their closing bond, so they must not scale its indices in wildly different ways.
    return levelBonds(plain) ? plain : weightedSum(scaleRing(x, 0), scaleRing(y, 0), [1, 1]);
  });
  checkCores(cores, "The sum");
  return deliver(cores, JSON.stringify(viewOf(a)) === JSON.stringify(viewOf(b)) ? viewOf(a) : {}, out, signal);
}

/**
 * The ring at lower ranks, within a relative error of it.
 * @example const { cores, ranks } = await round("change.tr", { maxError: 1e-3 });
 */
export async function round(input: RingInput, options: RoundOptions): Promise<Rounding> {
  const { maxError, out, signal } = checkOptions(OPTIONS.round, options);
  if (maxError === undefined) throw new UsageError("No error was given. Add one, such as --max-error 1e-6.");
  const [ring] = await Promise.all([resolveRing(input, signal), checkOut(out)]);
  const dimensions = dimensionsOf(ring.cores);
  const { serial, task } = gramFootprint(dimensions, dimensions);
  const footprint = { serial: serial + 10 * ringBytes(dimensions) + 64 * rankProduct(dimensions.ranks), task };
  const { cores, relativeError } = await withRuntime(footprint, { signal }, () => roundRing(ring.cores, maxError));
  checkCores(cores, "The rounded ring");
  return { ...(await deliver(cores, viewOf(ring), out, signal)), relativeError };
}
