// What the user asked for, as plain data, and what follows from it before any entry is read.

import { product, sum } from "../../base/numbers";
import type { Dimensions } from "../../base/ring";
import { isSearch } from "../completion/ranks";
import type { Workload } from "../contraction/stage";
import type { Relax } from "../objective/relaxation";
import { directionCounts } from "../reducers/fast-projections";
import { projectionFootprint } from "../reducers/projection";
import { listFootprint } from "../solvers/incomplete";
import { SOLVERS, type SolverName } from "../solvers/solvers";
import { STARTS, type StartName } from "../starts/starts";
import { sweepFootprint, together, type FitFootprint } from "../sweeps/footprint";
import { passesDominate } from "../sweeps/precision";

/** The options of `decompose`, with their defaults filled in. */
export interface Choices {
  /** The goal is one of these two, or else the ranks of the start. */
  maxError?: number;
  maxParameters?: number;
  method: SolverName;
  samples?: number;
  init: StartName;
  restarts: number;
  iterations: number;
  tol?: number;
  seed: number;
  trace: "auto" | "exact";
  precision: "auto" | "f64" | "f32";
  relax?: Relax;
  fast: boolean;
  ridge?: number | "auto";
  damp: boolean;
  /** Whether any entries may be missing. */
  isMasked: boolean;
}

export interface Plan extends Choices {
  /** With the ranks of the start. */
  dimensions: Workload;
}

/** A search leaves room at first for a uniform ring of up to this rank, */
const LIKELY_RANK = 12;
/** and of up to this many parameters, since a long mode makes each step of rank dear. */
const LIKELY_PARAMETERS = 1 << 18;

/** The ranks that a search leaves room for at first. It plans anew as it grows. */
export function likelyRanks({ shape, ranks }: Dimensions): number[] {
  const largestUniform = Math.ceil(Math.sqrt(product(shape) / sum(shape)));
  const affordable = Math.floor(Math.sqrt(LIKELY_PARAMETERS / sum(shape)));
  return ranks.map((rank) => Math.max(rank, Math.min(LIKELY_RANK, largestUniform, affordable)));
}

/** Whether the known entries may come to be listed. Choosing a ridge holds some out, even of a complete tensor. */
export const mayList = (choices: Choices): boolean => choices.isMasked || listsForRidge(choices);

/** A search with a given ridge needs no trial of weights, so it runs on the tensor as it is. */
export const listsForRidge = (choices: Choices): boolean =>
  isSearch(choices) ? choices.ridge === "auto" : Boolean(choices.ridge);

/** The ranks that lists of entries and memory are laid out for. */
export const plannedRanks = (plan: Plan): readonly number[] =>
  isSearch(plan) ? likelyRanks(plan.dimensions) : plan.dimensions.ranks;

/** The precision of the plain route's passes over a complete tensor. */
export function passesOf(plan: Plan): "float64" | "float32" | "mixed" {
  if (plan.precision === "f64" || SOLVERS[plan.method].isFloat64Only) return "float64";
  if (plan.precision === "f32") return "float32";
  return !isSearch(plan) && !plan.fast && passesDominate(plan.dimensions) ? "mixed" : "float64";
}

/** Whether the route reads the tensor into memory itself: `fast` may not need to, and float32 passes want their own copy. */
export function loadsLater(plan: Plan, isFloat64: boolean): boolean {
  if (isSearch(plan) || mayList(plan) || plan.dimensions.part) return false;
  return plan.fast || (isFloat64 && !STARTS[plan.init].find && passesOf(plan) !== "float64");
}

/** An upper estimate of what a fit holds in memory. A search that has made its projection asks again for `grown` ranks. */
export function footprintOf(plan: Plan, grown?: readonly number[]): Required<FitFootprint> {
  const ranks = grown ?? plannedRanks(plan);
  const solver = SOLVERS[plan.method];
  const keepsToList = mayList(plan) && solver.onKnown && plan.precision !== "f32" && !plan.fast && !isSearch(plan);
  const dimensions = { ...plan.dimensions, ranks };
  const parts = [
    mayList(plan) && listFootprint(dimensions),
    !keepsToList && solver.footprint(dimensions, plan.samples),
    STARTS[plan.init].footprint?.(dimensions),
    !grown && isSearch(plan) && projectionFootprint(dimensions),
    plan.fast && !isSearch(plan) && projectionFootprint(dimensions, directionCounts(ranks)),
  ];
  return together(sweepFootprint(dimensions), ...parts.filter((part) => typeof part === "object"));
}
