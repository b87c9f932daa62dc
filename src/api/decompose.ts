import { product } from "../base/numbers";
import type { Dimensions } from "../base/ring";
import { group } from "../host/mpi/group";
import { storedBytes } from "../core/contraction/stored";
import { contrastOf } from "../core/contraction/statistics";
import { unlessAborted } from "../core/sweeps/attempt";
import { withList } from "../core/completion/complete";
import { fit, type Fit, type FitSettings } from "../core/fit/fit";
import { fitFootprint, type FitFootprint } from "../core/fit/footprint";
import { passesDominate } from "../core/sweeps/precision";
import type { Objective } from "../core/objective/objective";
import { findArcs } from "../core/starts/arcs";
import { scaleRing } from "../core/ring/scaling";
import { abortableBy, replan, withRuntime } from "../runtime/runtime";
import { checkpointer } from "./checkpoint";
import { aloneOrTogether, shareOut } from "./cluster";
import { deadlineAfter } from "./deadline";
import { choicesOf, type Choices } from "./decompose-options";
import { checkBudget, checkSamples, dimensionsFor, likelyRanks } from "./dimensions";
import type { DecomposeOptions, Decomposition, Report } from "./fit-types";
import { coverageWarnings, spectralFallback, warningsAfterwards, warningsBeforehand } from "./fit-warnings";
import { openObserved } from "./observed";
import { reportOf } from "./report";
import { resolveRing } from "./rings";
import type { TensorInput } from "./types";
import { resolveView, viewForRing } from "./view";

/** The start that will run, once the dimensions show whether a spectral one can. */
function initFor(
  dimensions: Dimensions,
  choices: Choices,
  options: DecomposeOptions,
  warn: (message: string) => void,
): Report["init"] {
  if (choices.init === "spectral" && !findArcs(dimensions)) {
    warn(spectralFallback(dimensions, choices));
    return "svd";
  }
  // Sampled sweeps stall from Gaussian cores more often than plain ones do, and their spectral start needs no pass.
  if (choices.method === "sampled" && options.init === undefined && findArcs(dimensions)) return "spectral";
  return choices.init;
}

/** Fits a tensor ring. It writes nothing, and an abort resolves with the last whole sweep. */
export async function decompose(tensor: TensorInput, options: DecomposeOptions = {}): Promise<Decomposition> {
  const result = await aloneOrTogether(options, [tensor, options?.init], (own) => fitTensor(tensor, own));
  return options.mpi ? { ...result, process: group().index } : result;
}

async function fitTensor(tensor: TensorInput, options: DecomposeOptions): Promise<Decomposition> {
  const began = performance.now();
  const warnings: string[] = [];
  const warn = (message: string): void => {
    warnings.push(message);
    options.onWarning?.(message);
  };
  const [choices, checkpoint] = [choicesOf(options), checkpointer(options)];
  // A launcher leaves no time for a last pass.
  using deadline = deadlineAfter(options.signal, !options.mpi);
  const start = choices.init === "ring" ? await resolveRing(options.init!, deadline.signal) : undefined;
  using observed = await openObserved(tensor, { ...options, signal: deadline.signal, onWarning: warn });
  const { source } = observed;
  const view = start ? viewForRing(start, source, options) : resolveView(source.shape, options);
  const dimensions = dimensionsFor(source, view, options.rank, start);
  if (choices.maxParameters !== undefined) checkBudget(dimensions, choices.maxParameters);
  if (choices.samples !== undefined) checkSamples(dimensions, choices.samples);
  const searches = (choices.maxError ?? choices.maxParameters) !== undefined;
  choices.init = initFor(dimensions, choices, options, warn);
  const task = { source, view, ring: start, settings: { ...choices, rank: dimensions.ranks } };
  const { limits, processes, part } = await shareOut(task, { ...options, onWarning: warn });
  const isIncomplete = choices.maskFlag !== undefined || Boolean(choices.ridge);
  const isPlain = !searches && !choices.fast && !["als", "sampled"].includes(choices.method);
  const isMixed = isPlain && choices.precision === "auto" && passesDominate(dimensions);
  // Float32 passes make their own copy of a float64 tensor, which then need not be in memory too. A part is read only once.
  const isSingle = choices.precision === "f32" && choices.method !== "als";
  const narrows =
    source.dtype === "float64" &&
    isPlain &&
    (isMixed || isSingle) &&
    !isIncomplete &&
    !part &&
    ["gaussian", "ring"].includes(choices.init);
  const footprintAt = (ranks: readonly number[], hasStarted = false): FitFootprint =>
    fitFootprint({ ...dimensions, ranks, part: part?.largest }, { ...choices, isIncomplete, hasStarted });
  const footprint = footprintAt(searches ? likelyRanks(dimensions) : dimensions.ranks);

  return await withRuntime(observed.withReading(footprint), { ...limits, signal: deadline.signal }, async () => {
    using _ = abortableBy(deadline.signal);
    warningsBeforehand(dimensions, choices).forEach(warn);
    const keepFree = isIncomplete ? 3 * storedBytes({ ...view, dtype: source.dtype }) : footprint.intermediates;
    const { data, statistics } = await observed.load({ ...view, part }, keepFree, choices.fast || narrows);
    const missingEntries = product(view.shape) - statistics.known;
    const ridge = choices.ridge ?? (missingEntries > 0 ? "auto" : 0);
    const whole: Objective = {
      x: data.x,
      squaredNorm: statistics.squaredNorm,
      precision: isSingle ? "float32" : "float64",
    };
    const objective =
      missingEntries > 0 || ridge !== 0
        ? await withList({ ...whole, ...data }, dimensions.ranks, statistics.known)
        : whole;
    if (objective.completion && missingEntries > 0) (await coverageWarnings(objective.completion)).forEach(warn);

    const resultOf = (result: Fit): Decomposition => ({
      cores: statistics.exponent === 0 ? result.cores : scaleRing(result.cores, statistics.exponent),
      report: reportOf(result, choices, {
        seconds: (performance.now() - began) / 1000,
        processes,
        input: source.file?.path,
        key: source.key,
        ...view.record,
        missingEntries: choices.maskFlag ? missingEntries : undefined,
        warnings: warnings.length > 0 ? warnings : undefined,
      }),
    });
    const iterations = searches || choices.fast ? undefined : choices.iterations;
    const settings: FitSettings = {
      ...choices,
      method: choices.method === "sampled" ? "auto" : choices.method,
      isSampled: choices.method === "sampled",
      dimensions,
      keepFree,
      isMixed: isMixed && !objective.completion,
      init: start ? scaleRing(start.cores, -statistics.exponent) : (choices.init as Exclude<Report["init"], "ring">),
      ridge,
      contrast: contrastOf(statistics),
      onTrial: ({ ridge, heldOutError }) => options.onRidgeTrial?.({ ridge, heldOutError }),
      reserve: (ranks) => replan(footprintAt(ranks, true)),
      onSweep: (entry, restart, soFar) => {
        options.onProgress?.({ ...entry, iterations, restart, restarts: choices.restarts });
        checkpoint(() => resultOf(soFar()));
      },
      signal: options.signal,
      deadline: deadline.signal,
    };
    const result = await fit(objective, settings);
    const { cores, report } = resultOf(result);
    (await unlessAborted(deadline.signal, () => warningsAfterwards(objective, statistics, result, report)))?.forEach(
      warn,
    );
    return { cores, report: { ...report, ...(warnings.length > 0 && { warnings }) } };
  });
}
