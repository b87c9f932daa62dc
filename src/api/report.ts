import { product, sum } from "../base/numbers";
import { FORMAT_VERSION, ranksOf, shapeOf } from "../base/ring";
import type { Fit } from "../core/fit/fit";
import { sensitivity } from "../core/ring/sensitivity";
import type { Choices } from "./decompose-options";
import type { Report } from "./fit-types";

type Context = Pick<
  Report,
  | "seconds"
  | "processes"
  | "input"
  | "key"
  | "missingEntries"
  | "warnings"
  | "sourceShape"
  | "crop"
  | "reshape"
  | "reshapeOrder"
>;

export function reportOf(result: Fit, choices: Choices, context: Context): Report {
  const { cores, stopReason, relativeError, exact, maxAbsoluteError, keptIteration, ridge, heldOutError, trace, fast } =
    result;
  const { method, precision, init, seed, maxError, maxParameters } = choices;
  const parameters = sum(cores.map(({ data }) => data.length));
  const report: Report = {
    formatVersion: FORMAT_VERSION,
    shape: shapeOf(cores),
    ranks: ranksOf(cores),
    method,
    samples: choices.samples,
    switchedToQr: method === "auto" ? trace.find((entry) => entry.method === "qr")?.iteration : undefined,
    precision,
    relax: choices.relax,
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
    ...context,
    ridge,
    heldOutError,
    damp: choices.damp || undefined,
    maxError,
    maxParameters,
    fast,
    restarts: choices.restarts > 1 ? result.restarts : undefined,
    trace,
  };
  return Object.fromEntries(Object.entries(report).filter(([, value]) => value !== undefined)) as unknown as Report;
}
