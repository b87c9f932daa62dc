// A fit to the known entries: the ridge's path on most of them, the sweeps on all, and a trial of how well holes are filled.

import { TralsError } from "../../base/errors";
import type { Precision } from "../contraction/contract";
import type { Core } from "../../base/ring";
import { sizeOf } from "../linalg/tensor";
import { balance } from "../ring/balance";
import { fromHeap, toHeap, zeroSlices } from "../ring/chain";
import { listEntries, planListTiling } from "../ring/entry-list";
import { scope } from "../../runtime/heap";
import { follow, unlessAborted, type Attempt, type OnSweep, type Signals } from "../sweeps/attempt";
import { exactError, valueOf, type Listed, type Objective } from "../objective/objective";
import type { Route, RouteSettings } from "../sweeps/route";
import { takesList } from "../sweeps/sweeps";
import { emptySlices } from "./coverage";
import { holdOut, type Split } from "./held-out";
import { isSearch, searchRanks, type Goal } from "./ranks";
import { followRidge, nearConstant, withRidge, type PathSettings, type Trial } from "./ridge";
import { validate } from "./validate";

export interface CompletionSettings extends RouteSettings, PathSettings, Goal, Signals {
  /** Of the last sweeps. The ridge's path always runs in float64. */
  passes: Precision;
  fast: boolean;
  /** The known entries' range over their root mean square. */
  contrast: number;
}

/**
 * Below this contrast, even a fit without a penalty starts from the ridge's path. Sweeps from a Gaussian start would fit
 * the offset with cores that vary far more than the data does, and stall there.
 */
const FLAT = 1e-6;

/** The objective with its `known` entries listed, for the current scope. */
export async function withList(objective: Objective, ranks: readonly number[], known: number): Promise<Listed> {
  const data = { ...objective, missing: objective.missing ?? "nan" };
  const entries = await listEntries(data, planListTiling(objective.x, ranks, known));
  return { ...data, known: { entries, empties: await emptySlices(entries) } };
}

/** Where the sweeps on all known entries begin. */
interface Found {
  start: Core[];
  ridge?: number;
  /** A start that owes nothing to the entries held out, with its error on them if that is known. */
  trial?: { cores: Core[]; heldOutError?: number };
}

/** The ring as a sweep would leave it: balanced if there is a penalty, and zero where nothing is known. */
function tidied({ known }: Listed, cores: readonly Core[], isPenalised = false): Core[] {
  using _ = scope();
  const ring = toHeap(cores);
  if (isPenalised) balance(ring);
  zeroSlices(ring, known.empties);
  return fromHeap(ring);
}

/**
 * Follows the ridge's path from a Gaussian start, or from a ring of the user's. Such a ring may have seen the entries
 * held out, which the path's high weights make it forget. The sweeps go on from it only if it is the better of the two.
 * An abort ends the path at its best ring so far, which replaces the user's only if it has the lower error.
 */
async function findStart(
  objective: Listed,
  split: Split,
  start: Core[],
  isInformed: boolean,
  settings: CompletionSettings,
): Promise<Found> {
  const asked = settings.ridge === "auto" ? undefined : settings.ridge;
  const plain = { start: tidied(objective, start), ridge: asked ?? 0 };
  const searches = isSearch(settings);
  if (split.held.length === 0 && searches)
    throw new TralsError("The known entries are too few to hold any out, so no ranks can be compared. Give --rank.");
  if (split.held.length === 0) return plain;
  // Sweeps that fill the holes gain too slowly to start anywhere but from the path, and no trial on the list is like them.
  const isPlain = asked === 0 && !searches && takesList({ precision: settings.passes }, settings.solver);
  if (isPlain && !isInformed && settings.contrast >= FLAT) return { ...plain, trial: { cores: plain.start } };
  const first = isInformed ? start : nearConstant(objective, start);
  let best: Trial | undefined;
  const onBest = (soFar: Trial): void => void (best = soFar);
  const ended = await unlessAborted(settings.signal, () =>
    searches ? searchRanks(objective, split, first, settings, onBest) : followRidge(split, first, settings, onBest),
  );
  const trial = ended ?? best;
  if (!trial || (isPlain && isInformed)) return { ...plain, trial: ended };

  const ridge = asked ?? trial.ridge;
  const [found, given] = [trial.cores, start].map((cores) => tidied(objective, cores, true));
  const value = async (cores: Core[]): Promise<number> =>
    valueOf(withRidge(objective, ended ? ridge : 0), await exactError(objective, cores), () => cores);
  const keepsGiven = isInformed && !(searches && ended) && (await value(given)) < (await value(found));
  return keepsGiven ? { start: given, ridge, trial: ended } : { start: found, ridge, trial };
}

/** Holds entries out, for the current scope, and returns what takes each start to its end. */
export async function completer(
  objective: Listed,
  ranks: readonly number[],
  isInformed: boolean,
  asked: CompletionSettings,
  routeFrom: (objective: Objective, start: Core[], settings: RouteSettings) => Route,
): Promise<(start: Core[], onSweep: OnSweep<Attempt>) => Promise<Attempt>> {
  // Over-relaxation fills holes better in as many sweeps. It does not help along the ridge's path.
  const hasHoles = objective.known.entries.count < sizeOf(objective.x);
  const settings = { ...asked, relax: asked.relax ?? (hasHoles && asked.ridge !== 0 ? "auto" : 1) };
  const { signal, deadline, seed, iterations } = settings;
  const split = iterations > 0 ? await unlessAborted(signal, () => holdOut(objective, ranks, seed)) : undefined;
  let attempts = 0;
  return async (given, onSweep) => {
    const own = { ...settings, seed: seed + 2 ** 32 * attempts++ }; // Each restart races against other starts.
    const begun = split && (await unlessAborted(deadline, () => findStart(objective, split, given, isInformed, own)));
    const { start, ridge, trial }: Found = begun ?? { start: tidied(objective, given) };
    // A trial fit can have better luck than the real one, but entries that a fit has not seen are no easier for it.
    const described = (attempt: Attempt, held = trial?.heldOutError): Attempt => ({
      ...attempt,
      ridge,
      heldOutError: held === undefined ? undefined : Math.max(held, attempt.relativeError || 0),
    });

    const penalised = { ...withRidge(objective, ridge ?? 0), precision: settings.passes };
    // A complete tensor was listed to choose the ridge. Only a solver that takes lists goes on with it.
    const isListed = hasHoles || (takesList(penalised, settings.solver) && !settings.fast);
    const last = isListed ? penalised : { ...penalised, known: undefined, missing: undefined };
    const attempt = await follow(last, start, routeFrom(last, start, settings), settings, (entry, soFar) =>
      onSweep(entry, () => described(soFar())),
    );
    if (!split || !trial) return described(attempt);
    const found = await unlessAborted(signal, () =>
      validate(objective, split, trial.cores, described(attempt), settings),
    );
    const result = { ...found, ...described(attempt, found?.heldOutError) };
    const isMissed = result.stopReason === "tolerance" && result.heldOutError! > (settings.maxError ?? Infinity);
    return isMissed ? { ...result, stopReason: "iterations" } : result;
  };
}
