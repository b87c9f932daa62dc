// How far a finished fit can be trusted in the holes.

import type { Core } from "../../base/ring";
import { Purpose } from "../linalg/random";
import { dimensionsOf } from "../ring/chain";
import { gaussianCores } from "../ring/random-cores";
import type { Attempt } from "../sweeps/attempt";
import type { Listed } from "../objective/objective";
import type { RouteSettings } from "../sweeps/route";
import type { Sweep } from "../sweeps/sweeps";
import { disagreement, errorsAcross, heldOutError, type Split } from "./held-out";
import { fitListed, followRidge, nearConstant, withRidge } from "./ridge";

type TrialSettings = Pick<RouteSettings, "seed" | "damp" | "relax">;

/** A penalised trial fit ends when its sweeps together would gain less than this share of the error. */
const PENALISED_GAIN = 0.1;
/** One without a penalty goes on for longer, since its late sweeps can still ruin the holes. */
const UNPENALISED_GAIN = 0.002;
/** With fewer entries to fit, its error should not be this many times the real fit's, unless it overfits as much. */
const STUCK = 3;

/**
 * A fit like the real one, without the entries held out. It goes through as many sweeps, since they may overfit, or
 * still gain much. One that falls into a worse local minimum says nothing of the real fit, and starts again from that.
 */
async function trialFit(split: Split, start: Core[], real: Attempt, settings: TrialSettings): Promise<Core[]> {
  const training = withRidge(split.training, real.ridge ?? 0);
  const count = real.trace.length;
  const from = (cores: Core[]): Promise<Sweep> =>
    fitListed(training, cores, count, (real.ridge ? PENALISED_GAIN : UNPENALISED_GAIN) / count, settings);
  const { cores, relativeError } = await from(start);
  const isStuck =
    relativeError > STUCK * real.relativeError && (await heldOutError(split, cores)) < STUCK * relativeError;
  if (real.ridge || !isStuck) return cores;
  return (await from((await followRidge(split, real.cores, { ridge: 0, seed: settings.seed })).cores)).cores;
}

/** Errors within this factor of each other are alike. */
const ALIKE = 1.2;
/** Gaps that make up less of the holes than this may be chance, and weigh little. */
const FEW_GAPS = 0.05;

/**
 * Whether the error in the gaps depends on what they hide, so that boxes elsewhere are only a guide to it. It does not
 * where the ring leaves nothing but noise, which is as large everywhere, and whether the ring has seen it or not.
 */
async function dependsOnPlace(
  objective: Listed,
  split: Split,
  real: Attempt,
  held: number,
  seed: number,
): Promise<boolean> {
  const isUnlike = (error: number): boolean => error > ALIKE * real.relativeError || ALIKE * error < real.relativeError;
  if (split.gapShare < FEW_GAPS) return false;
  return isUnlike(held) || (await errorsAcross(objective, split, real.cores, seed)).some(isUnlike);
}

/** A held-out error this many times the fit's own needs no second opinion. */
const DAMNING = 30;

/**
 * The error on the entries held out can miss a rare kind of hole, or gaps that line up. But two fits differ wherever the
 * known entries leave the value open. A penalised trial fit shares the real one's path, so gaps get a path of their own.
 */
export async function validate(
  objective: Listed,
  split: Split,
  start: Core[],
  real: Attempt,
  settings: TrialSettings,
): Promise<Pick<Attempt, "heldOutError" | "disagreement" | "isRoughGuide">> {
  const { cores, ridge, relativeError } = real;
  const trial = await trialFit(split, start, real, settings);
  const held = await heldOutError(split, trial);
  const seed = settings.seed + 1;
  const found = { heldOutError: held, isRoughGuide: await dependsOnPlace(objective, split, real, held, seed) };
  if (!ridge) return { ...found, disagreement: await disagreement(objective, cores, trial) };
  if (split.gaps.length === 0 || held > DAMNING * relativeError) return found;

  const noise = gaussianCores(dimensionsOf(cores), seed, Purpose.Start, 0);
  const second = await followRidge(split, nearConstant(objective, noise), { ridge, seed });
  const beyondItsError = (await disagreement(objective, cores, second.cores)) - 2 * second.heldOutError;
  return { ...found, disagreement: Math.max(beyondItsError, 0) };
}
