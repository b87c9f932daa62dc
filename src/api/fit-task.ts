// From `decompose`'s arguments to a plan, with all that can be checked before the long work.

import { sum, product } from "../base/numbers";
import { UsageError } from "../base/errors";
import { coreSizes } from "../base/ring";
import { formatShape } from "../base/text";
import { storedBytes } from "../core/contraction/stored";
import { footprintOf, loadsLater, mayList, type Plan } from "../core/fit/plan";
import { SOLVERS } from "../core/solvers/solvers";
import { findArcs } from "../core/starts/arcs";
import { group } from "../host/mpi/group";
import type { Footprint, Limits } from "../runtime/budget";
import { shareOut } from "./cluster";
import { deadlineAfter } from "./deadline";
import { choicesOf } from "./decompose-options";
import { dimensionsFor } from "./dimensions";
import type { DecomposeOptions, Decomposition, Report } from "./fit-types";
import { spectralFallback } from "./fit-warnings";
import { openObserved, type Observed } from "./observed";
import { resolveRing } from "./rings";
import type { Ring, TensorInput } from "./types";
import { resolveView, viewForRing } from "./view";

export interface FitTask extends Disposable {
  plan: Plan;
  /** The start, if the user gave one. */
  ring?: Ring;
  footprint: Footprint;
  /** The bytes that the tensor must leave free in memory. */
  keepFree: number;
  limits: Limits;
  /** Follows the user's signal after a grace, in which the last error can still be measured. */
  deadline: AbortSignal;
  began: number;
  /** For the report: where the tensor is from. */
  origin: Partial<Report>;
  process?: Pick<Decomposition, "process">;
  load(): ReturnType<Observed["load"]>;
}

/** Refuses a budget that the start already passes, and samples too few to determine a slice of each core. */
function checkSizes({ dimensions: { shape, ranks }, maxParameters: most = Infinity, samples = Infinity }: Plan): void {
  const cores = coreSizes(shape, ranks);
  const [least, given] = [sum(shape), sum(cores)];
  const unknowns = Math.max(...cores.map((size, n) => Math.min(size, product(shape)) / shape[n]));
  const fault =
    most < least
      ? `--max-parameters ${most} is too few: a ring of rank 1 for ${formatShape(shape)} has ${least}. Give ${least} or more.`
      : most < given
        ? `The ring of --init has ${given} parameters, more than --max-parameters ${most}. Give ${given} or more, or leave out --init.`
        : samples < unknowns &&
          `--samples ${samples} cannot determine the ${unknowns} unknowns of a core's slice. Give about ${40 * unknowns}, or leave it out.`;
  if (fault) throw new UsageError(fault);
}

/** The start that will run, once the dimensions show whether a spectral one can. */
function startFor(plan: Plan, { init, onWarning }: DecomposeOptions): Plan["init"] {
  const wantsSpectral = plan.init === "spectral" || (init === undefined && SOLVERS[plan.method].spectralStart);
  if (wantsSpectral && findArcs(plan.dimensions)) return "spectral";
  if (plan.init !== "spectral") return plan.init;
  onWarning?.(spectralFallback(plan));
  return "svd";
}

/** Reads headers only. */
export async function openTask(tensor: TensorInput, options: DecomposeOptions): Promise<FitTask> {
  const [began, choices] = [performance.now(), choicesOf(options)];
  // A launcher leaves no time for a last pass.
  const deadline = deadlineAfter(options.signal, !options.mpi);
  let observed: Observed | undefined;
  const close = (): void => [observed, deadline].forEach((each) => each?.[Symbol.dispose]());
  try {
    const ring = choices.init === "ring" ? await resolveRing(options.init!, deadline.signal) : undefined;
    const { source } = (observed = await openObserved(tensor, { ...options, signal: deadline.signal }));
    const view = ring ? viewForRing(ring, source, options) : resolveView(source.shape, options);
    const asked = { ...choices, dimensions: dimensionsFor(source, view, options.rank, ring) };
    checkSizes(asked);
    const init = startFor(asked, options);
    const settings = { ...choices, init, rank: asked.dimensions.ranks };
    const { limits, processes, part } = await shareOut({ source, view, ring, settings }, options);
    const plan = { ...asked, init, dimensions: { ...asked.dimensions, part: part?.largest } };
    const footprint = footprintOf(plan);
    const keepFree = mayList(plan)
      ? 3 * storedBytes({ shape: part?.largest ?? view.shape, dtype: source.dtype })
      : footprint.intermediates;
    return {
      plan,
      ring,
      footprint: observed.withReading(footprint),
      keepFree,
      limits: { ...limits, signal: deadline.signal },
      deadline: deadline.signal,
      began,
      origin: { processes, input: source.file?.path, key: source.key, ...view.record },
      process: options.mpi ? { process: group().index } : undefined,
      load: () => observed!.load({ ...view, part }, keepFree, loadsLater(plan, source.dtype === "float64")),
      [Symbol.dispose]: close,
    };
  } catch (error) {
    close();
    throw error;
  }
}
