// What a user must be told of a fit: before it, and where its ring is not as good as its error looks.

import { product, sum } from "../base/numbers";
import { coreSizes, type Core } from "../base/ring";
import { formatShape } from "../base/text";
import { contrastOf, type Data, type Statistics } from "../core/contraction/statistics";
import { unlinkedModes } from "../core/completion/coverage";
import { constantAsGood } from "../core/objective/constant";
import type { Plan } from "../core/fit/plan";
import type { Fit } from "../core/fit/fit";
import { exactError, type Objective } from "../core/objective/objective";
import { factorSymmetric } from "../core/linalg/solve";
import { sizeOf } from "../core/linalg/tensor";
import { toHeap } from "../core/ring/chain";
import { mapNormalMatrices } from "../core/ring/gram";
import { scope } from "../runtime/heap";
import type { Report } from "./fit-types";

/** Rounding in float32 passes, magnified by ordinary conditioning, can reach this relative error. */
const FLOAT32_FLOOR = 1e-4;
/** The root mean square of the relative change that rounding to float32 makes, and an error that is fine for float32. */
const [FLOAT32_ROUNDING, BEARABLE] = [3e-8, 1e-6];
/** Holes are badly filled if their error is so many times the fit's, and so large a share of the entries' range. */
const OVERFITS = [
  [3, 1e-3],
  [30, 1e-6],
];
/** So they are, if an error near that of zeros is clearly above the fit's. */
const USELESS = 0.9;

const present = (warnings: (string | false | undefined)[]): string[] =>
  warnings.filter((each) => typeof each === "string");

const brief = (value: number): string =>
  value < 1e-3 || value >= 1e4 ? value.toExponential(1) : String(Number(value.toPrecision(2)));

export function warningsBeforehand({ dimensions: { shape, ranks }, method, precision }: Plan): string[] {
  const [parameters, entries] = [sum(coreSizes(shape, ranks)), product(shape)];
  return present([
    parameters > entries &&
      `The ring has ${parameters} parameters, more than the tensor's ${entries} entries, so it compresses nothing. Lower --rank.`,
    method === "als" &&
      precision === "f32" &&
      "--method als factors its subchain in float64, so --precision f32 does not speed it up.",
  ]);
}

export const spectralFallback = ({ dimensions: { shape, ranks }, restarts }: Plan): string =>
  `--init spectral does not apply to ${formatShape(shape)} at ranks ${ranks.join(",")}, so --init svd is used` +
  `${restarts > 1 ? " for the first start, and Gaussian cores for the others" : ""}. It needs two neighbouring modes, or ` +
  "runs of modes, that are each as long as the product of their two ranks, and enough of the ring left between them.";

function describeEmpty(indices: readonly number[], mode: number): string {
  const listed = `${indices.slice(0, 5).join(", ")}${indices.length > 5 ? ", …" : ""}`;
  const count = indices.length === 1 ? "a slice" : `${indices.length} slices`;
  return `Mode ${mode} has ${count} with no known entry (at ${listed}). Nothing can be learnt there, so the ring is 0.`;
}

export async function coverageWarnings({ known, x }: Objective): Promise<string[]> {
  if (!known || known.entries.count === sizeOf(x)) return [];
  const unlinked = await unlinkedModes(known);
  return present([
    ...known.empties.map((indices, mode) => indices.length > 0 && describeEmpty(indices, mode)),
    unlinked &&
      `The known entries fall into groups that share no index of modes ${unlinked.join(" and ")}, so they cannot ` +
        "determine the holes between the groups, and no held-out error shows that. Add entries that link them.",
  ]);
}

function holesWarning(
  statistics: Statistics,
  { relativeError, ridge, heldOutError = 0, disagreement = 0, isRoughGuide }: Fit,
  { maxError, maxParameters }: Report,
): string | false {
  const limits = OVERFITS.map(([times, share]) =>
    Math.max(times * relativeError, share * contrastOf(statistics), 1e-12),
  );
  const limit = Math.min(...limits, Math.max(USELESS, 1.2 * relativeError));
  const size = maxError ? "the accuracy asked by --max-error" : maxParameters ? "--max-parameters" : "--rank";
  const findings = present([
    heldOutError > limit && `it is ${brief(heldOutError)} on entries held out`,
    disagreement > 2 * Math.max(limit, heldOutError) && `a second fit differs by ${brief(disagreement)} in the holes`,
  ]);
  if (findings.length === 0 && isRoughGuide && heldOutError > Math.max(1e-6 * contrastOf(statistics), 1e-12))
    return (
      `The holes form gaps, so the held-out error of ${brief(heldOutError)} is only a rough guide. It was measured ` +
      "elsewhere, and the error in a gap depends on what the gap hides. Try another --seed to see how much it varies."
    );
  return (
    findings.length > 0 &&
    `The known entries do not determine the holes well. The error on them is ${brief(relativeError)}, but ` +
      `${findings.join(", and ")}. ${ridge === 0 ? "Use --ridge auto, lower" : "Lower"} ${size}, or add known entries.`
  );
}

/** Keeps float32's 24 bits of a number of any size (Veltkamp's splitting). */
function roundToSingle(value: number): number {
  const spread = value * (2 ** 29 + 1);
  return spread - (spread - value);
}

/** Where the sensitivity says that float32 cores may be much worse, it measures them. */
async function roundingWarning(objective: Objective, cores: Core[], report: Report): Promise<string | false> {
  const { relativeError, sensitivity = 0, damp } = report;
  const bearable = Math.max(2 * relativeError, BEARABLE);
  if (!(Math.hypot(relativeError, 2 * FLOAT32_ROUNDING * sensitivity) > bearable)) return false;
  const rounded = cores.map(({ shape, data }) => ({ shape, data: data.map(roundToSingle) }));
  const error = await exactError(objective, rounded);
  return (
    error > bearable &&
    `The ring's terms cancel (sensitivity ${brief(sensitivity)}): its error is ${brief(relativeError)}, but ` +
      `${brief(error)} once its cores are rounded to float32. Keep them in float64${damp ? "" : ", or fit with --damp"}.`
  );
}

/** `remedy` is given an error that is clearly below the constant's. */
export async function constantWarning(
  data: Data,
  statistics: Statistics,
  relativeError: number,
  remedy: (error: string) => string,
): Promise<string | false> {
  const error = await constantAsGood(data, statistics, relativeError);
  return (
    error !== undefined &&
    `The result is ${relativeError < error ? "in effect " : ""}no better than a constant: its relative error is ${brief(relativeError)}, and the mean alone has ` +
      `${brief(error)}. ${remedy(brief(error / 10))}.`
  );
}

/** Normal equations square the condition number, and so lose what is below about 1e-7 of the ring's terms. */
function conditionWarning({ known }: Objective, cores: Core[], report: Report): string | false {
  const { method, relativeError, sensitivity = 0 } = report;
  const isAtLimit = relativeError > 1e-13 && relativeError < Math.max(1e-5, 1e-7 * sensitivity);
  if (known || report.damp || (method !== "ne" && method !== "qrne") || !isAtLimit) return false;
  using _ = scope();
  const condition = Math.max(...mapNormalMatrices(toHeap(cores), (s) => factorSymmetric(s).condition));
  return (
    condition > Math.max(relativeError / Number.EPSILON, 1e10) &&
    `The normal equations of ${method} are ${condition < 1e16 ? `ill-conditioned (${brief(condition)})` : "singular"}, as on nearly ` +
      `collinear cores, so their rounding may limit the error of ${brief(relativeError)}. Fit again with --method qr.`
  );
}

export async function warningsAfterwards(
  objective: Objective,
  statistics: Statistics,
  fit: Fit,
  report: Report,
): Promise<string[]> {
  const { relativeError, maxError, iterations } = report;
  const remedy = (error: string): string =>
    maxError === undefined
      ? "Raise the ranks or --iterations, lower any --ridge, or subtract the mean first"
      : `The error is relative to the norm, mean included, so ask for less, such as --max-error ${error}`;
  return present([
    iterations > 0 && (await constantWarning(objective, statistics, relativeError, remedy)),
    iterations > 0 && conditionWarning(objective, fit.cores, report),
    report.trace.at(-1)?.precision === "f32" &&
      report.precision === "f32" &&
      objective.squaredNorm > 0 &&
      relativeError < FLOAT32_FLOOR &&
      `The error, ${relativeError.toPrecision(2)}, is near what f32 can resolve. Continue with --precision f64 to go lower.`,
    (fit.heldOutError ?? 0) > (maxError ?? Infinity) &&
      `The error on entries held out is ${fit.heldOutError!.toPrecision(3)}, above --max-error ${maxError}. Ask for a little less, with the default --ridge and --precision.`,
    statistics.known < sizeOf(objective.x) && holesWarning(statistics, fit, report),
    await roundingWarning(objective, fit.cores, report),
  ]);
}
