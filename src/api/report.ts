import { product } from "../base/numbers";
import { FORMAT_VERSION, parametersOf, ranksOf, shapeOf } from "../base/ring";
import type { Statistics } from "../core/contraction/statistics";
import type { Fit } from "../core/fit/fit";
import { isSearch } from "../core/completion/ranks";
import { sensitivity } from "../core/ring/sensitivity";
import type { FitTask } from "./fit-task";
import type { Report } from "./fit-types";

export function reportOf(
  result: Fit,
  { plan, origin, began }: FitTask,
  { known }: Statistics,
  warnings: string[],
): Report {
  const { cores, stopReason, relativeError, exact, maxAbsoluteError, keptIteration, ridge, heldOutError, trace, fast } =
    result;
  const { method, precision, init, seed, maxError, maxParameters } = plan;
  const parameters = parametersOf(cores);
  const report: Report = {
    formatVersion: FORMAT_VERSION,
    shape: shapeOf(cores),
    ranks: ranksOf(cores),
    method,
    samples: plan.samples,
    switchedToQr: method === "auto" ? trace.find((entry) => entry.method === "qr")?.iteration : undefined,
    precision,
    relax: plan.relax,
    init,
    seed,
    iterations: trace.length,
    keptIteration,
    stopReason,
    relativeError,
    exact,
    maxAbsoluteError,
    sensitivity: sensitivity(cores),
    parameters,
    compressionRatio: product(shapeOf(cores)) / parameters,
    seconds: (performance.now() - began) / 1000,
    ...origin,
    missingEntries: plan.isMasked ? product(shapeOf(cores)) - known : undefined,
    warnings: warnings.length > 0 ? warnings : undefined,
    ridge: ridge ?? (isSearch(plan) && plan.ridge ? Number(plan.ridge) || undefined : undefined),
    heldOutError,
    damp: plan.damp || undefined,
    maxError,
    maxParameters,
    fast,
    restarts: plan.restarts > 1 ? result.restarts : undefined,
    trace,
  };
  return Object.fromEntries(Object.entries(report).filter(([, value]) => value !== undefined)) as unknown as Report;
}
