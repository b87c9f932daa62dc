// What a user must be told of a fit: before it, and where its ring is not as good as its error looks.

import { product, sum } from "../base/numbers";
import { coreSizes, type Dimensions } from "../base/ring";
import { contrastOf, type Survey } from "../contraction/survey";
import { sizeInHoles, unlinkedModes } from "../fit/completion/coverage";
import type { Fit } from "../fit/fit";
import type { Completion, Problem } from "../fit/problem";
import { sizeOf } from "../linalg/tensor";
import type { Choices } from "./decompose-options";

/** Rounding in float32 passes, magnified by ordinary conditioning, can reach this relative error. */
const FLOAT32_FLOOR = 1e-4;
/** Holes are badly filled if their error is so many times the fit's, and so large a share of the entries' range. */
const OVERFITS = [
  [3, 1e-3],
  [30, 1e-6],
];

const present = (warnings: (string | false | undefined)[]): string[] =>
  warnings.filter((each) => typeof each === "string");

const brief = (value: number): string => (value < 1e-3 ? value.toExponential(1) : String(Number(value.toPrecision(2))));

export function warningsBeforehand({ shape, ranks }: Dimensions, { method, precision }: Choices): string[] {
  const [parameters, entries] = [sum(coreSizes(shape, ranks)), product(shape)];
  return present([
    parameters > entries &&
      `The ring has ${parameters} parameters, more than the tensor's ${entries} entries, so it compresses nothing. Lower --rank.`,
    method === "als" &&
      precision === "f32" &&
      "--method als factors its subchain in float64, so --precision f32 does not speed it up.",
  ]);
}

function describeEmpty(indices: readonly number[], mode: number): string {
  const listed = `${indices.slice(0, 5).join(", ")}${indices.length > 5 ? ", …" : ""}`;
  const count = indices.length === 1 ? "a slice" : `${indices.length} slices`;
  return `Mode ${mode} has ${count} with no known entry (at ${listed}). Nothing can be learnt there, so the ring is 0.`;
}

export async function coverageWarnings(completion: Completion): Promise<string[]> {
  const unlinked = await unlinkedModes(completion);
  return present([
    ...completion.empties.map((indices, mode) => indices.length > 0 && describeEmpty(indices, mode)),
    unlinked &&
      `The known entries fall into groups that share no index of modes ${unlinked.join(" and ")}, so they cannot ` +
        "determine the holes between the groups, and no held-out error shows that. Add entries that link them.",
  ]);
}

async function holesWarning(problem: Problem, survey: Survey, fit: Fit): Promise<string | false> {
  const { cores, relativeError, heldOutError, ridge } = fit;
  if (survey.known === sizeOf(problem.x) || fit.trace.length === 0) return false;
  const largest = Math.max(-survey.least, survey.greatest);
  const remedy = `${ridge === 0 ? "Use --ridge auto, lower" : "Lower"} --rank, or add known entries.`;
  const limits = OVERFITS.map(([times, share]) => Math.max(times * relativeError, share * contrastOf(survey), 1e-12));
  if (heldOutError !== undefined && heldOutError > Math.min(...limits)) {
    return (
      `The known entries do not determine the holes well: the error is ${brief(relativeError)} on them, but ` +
      `${brief(heldOutError)} on entries held out, and it may be more in the holes. ${remedy}`
    );
  }
  const filling = (await sizeInHoles(problem.completion!.entries, cores)) / problem.x.scale;
  return (
    filling > 1.5 * largest &&
    `The ring's values in the holes have a root mean square of ${brief(filling)}, though no known entry is above ` +
      `${brief(largest)} in size, so the known entries do not determine them. ${remedy}`
  );
}

export async function warningsAfterwards(problem: Problem, survey: Survey, fit: Fit): Promise<string[]> {
  const { relativeError } = fit;
  return present([
    problem.precision === "float32" &&
      relativeError > 0 &&
      relativeError < FLOAT32_FLOOR &&
      `The error, ${relativeError.toPrecision(2)}, is near what f32 can resolve. Continue with --precision f64 to go lower.`,
    await holesWarning(problem, survey, fit),
  ]);
}
