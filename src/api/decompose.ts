import { TralsError, UsageError } from "../base/errors";
import { product, sameNumbers, sum } from "../base/numbers";
import { coreSizes, ranksOf, type Dimensions } from "../base/ring";
import { emptySlices, zeroSlices } from "../fit/empty-slices";
import { fit, type Fit, type FitSettings } from "../fit/fit";
import { fitFootprint, type FitFootprint } from "../fit/footprint";
import type { Problem } from "../fit/problem";
import { scaleRing } from "../ring/scaling";
import { abortableBy, replan, withRuntime } from "../runtime/runtime";
import { checkpointer } from "./checkpoint";
import { checkRankLimit, limitsOf, ranksFor, shapeFault } from "./checks";
import { deadlineAfter } from "./deadline";
import { choicesOf, type Choices } from "./decompose-options";
import type { DecomposeOptions, Decomposition } from "./fit-types";
import { openObserved } from "./observed";
import { reportOf } from "./report";
import { resolveRing } from "./rings";
import type { Source } from "./source";
import type { Ring, TensorInput } from "./types";
import { resolveView, viewForRing, type ResolvedView } from "./view";

/** Rounding in float32 passes, magnified by ordinary conditioning, can reach this relative error. */
const FLOAT32_FLOOR = 1e-4;

/** The ranks that a search leaves room for at first. It plans anew as it grows. */
function likelyRanks({ shape, ranks }: Dimensions): number[] {
  const largestUniform = Math.ceil(Math.sqrt(product(shape) / sum(shape)));
  return ranks.map((rank) => Math.max(rank, Math.min(12, largestUniform)));
}

function dimensionsFor(source: Source, view: ResolvedView, rank: DecomposeOptions["rank"], start?: Ring): Dimensions {
  const { shape } = view;
  const fault = shapeFault(shape);
  const remedy = shape.includes(0) ? "Check how it was cut" : "Fold it into other modes with --reshape";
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

function warningsBeforehand({ shape, ranks }: Dimensions, { method, precision }: Choices): string[] {
  const [parameters, entries] = [sum(coreSizes(shape, ranks)), product(shape)];
  return [
    parameters > entries &&
      `The ring has ${parameters} parameters, more than the tensor's ${entries} entries, so it compresses nothing. Lower --rank.`,
    method === "als" &&
      precision === "f32" &&
      "--method als factors its subchain in float64, so --precision f32 does not speed it up.",
  ].filter((warning) => warning !== false);
}

function describeEmpty(indices: readonly number[], mode: number): string {
  const listed = `${indices.slice(0, 5).join(", ")}${indices.length > 5 ? ", …" : ""}`;
  const count = indices.length === 1 ? "a slice" : `${indices.length} slices`;
  return `Mode ${mode} has ${count} with no known entry (at ${listed}). Nothing can be learnt there, so the ring is 0.`;
}

/** Fits a tensor ring. It writes nothing, and an abort resolves with the last whole sweep. */
export async function decompose(tensor: TensorInput, options: DecomposeOptions = {}): Promise<Decomposition> {
  const began = performance.now();
  const warnings: string[] = [];
  const warn = (message: string): void => {
    warnings.push(message);
    options.onWarning?.(message);
  };
  const [limits, choices, checkpoint] = [limitsOf(options), choicesOf(options), checkpointer(options)];
  using deadline = deadlineAfter(options.signal);
  const start = choices.init === "ring" ? await resolveRing(options.init!, deadline.signal) : undefined;
  using observed = await openObserved(tensor, { ...options, signal: deadline.signal, onWarning: warn });
  const { source } = observed;
  const view = start ? viewForRing(start, source, options) : resolveView(source.shape, options);
  const dimensions = dimensionsFor(source, view, options.rank, start);
  const isIncomplete = choices.maskFlag !== undefined;
  const footprintAt = (ranks: readonly number[], hasStarted = false): FitFootprint =>
    fitFootprint({ ...dimensions, ranks }, { ...choices, isIncomplete, hasStarted });
  const footprint = footprintAt(choices.maxError ? likelyRanks(dimensions) : dimensions.ranks);

  return await withRuntime(footprint, { ...limits, signal: deadline.signal }, async () => {
    using _ = abortableBy(deadline.signal);
    warningsBeforehand(dimensions, choices).forEach(warn);
    const { data, survey } = await observed.load(view, footprint.intermediates);
    const problem: Problem = {
      ...data,
      squaredNorm: survey.squaredNorm,
      precision: choices.precision === "f32" ? "float32" : "float64",
    };
    const empties = isIncomplete ? await emptySlices(data) : [];
    empties.forEach((indices, mode) => indices.length > 0 && warn(describeEmpty(indices, mode)));

    const resultOf = (result: Fit): Decomposition => ({
      cores: survey.exponent === 0 ? result.cores : scaleRing(result.cores, survey.exponent),
      report: reportOf(result, choices, {
        seconds: (performance.now() - began) / 1000,
        key: source.key,
        ...view.record,
        missingEntries: isIncomplete ? product(view.shape) - survey.known : undefined,
        warnings: warnings.length > 0 ? warnings : undefined,
      }),
    });
    const iterations = choices.maxError || choices.fast ? undefined : choices.iterations;
    const settings: FitSettings = {
      ...choices,
      dimensions,
      init: start ? scaleRing(start.cores, -survey.exponent) : choices.init === "svd" ? "svd" : "gaussian",
      constrain: (cores) => zeroSlices(cores, empties),
      reserve: (ranks) => replan(footprintAt(ranks, true)),
      onSweep: (entry, restart, soFar) => {
        options.onProgress?.({ ...entry, iterations, restart, restarts: choices.restarts });
        checkpoint(() => resultOf(soFar()));
      },
      signal: options.signal,
      deadline: deadline.signal,
    };
    const result = await fit(problem, settings);
    if (choices.precision === "f32" && result.relativeError < FLOAT32_FLOOR) {
      warn(
        `The error, ${result.relativeError.toPrecision(2)}, is near what f32 can resolve. Continue with --precision f64 to go lower.`,
      );
    }
    return resultOf(result);
  });
}
