import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import type { Precision } from "../contraction/contract";
import type { Data } from "../contraction/statistics";
import type { Tensor } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import { toHeap, type Chain } from "../ring/chain";
import type { EntryList } from "../ring/entry-list";
import { measureListed } from "../ring/listed-residual";
import { measureResidual, type Misfit } from "../ring/residual";
import { scope } from "../../runtime/heap";
import type { Relaxation } from "./relaxation";

/** A tensor to fit. Its scale has brought the entries into a safe range, and the cores fit the scaled entries. */
export interface Objective extends Data {
  /** Over the known entries. */
  readonly squaredNorm: number;
  /** Of the passes. */
  readonly precision: Precision;
  /** Where x is only a residual: turns its MTTSP for a core into that of the whole tensor, in place. */
  readonly restoreMttsp?: (m: Tensor, core: Chain) => void;
  /** How far the updates step past their minima, unless they are plain. */
  readonly relaxation?: Relaxation;
  /** In a damped sweep, the relative error before it. See `methods/penalty.ts`. */
  readonly damping?: number;
  /** Wherever entries can be `missing`. */
  readonly completion?: Completion;
}

export interface Completion {
  readonly entries: EntryList;
  /** For each mode, the indices whose slices have no known entry. */
  readonly empties: readonly (readonly number[])[];
  /** Of the penalty on the cores' squared norms. */
  readonly weight: number;
}

export type Incomplete = Objective & { readonly completion: Completion };

/** A ring of value zero fits a tensor of zeros with an error of 0. */
export const relativeTo = ({ squaredNorm }: Pick<Objective, "squaredNorm">, squaredError: number): number =>
  squaredError <= 0 ? 0 : Math.sqrt(squaredError / squaredNorm);

/** What the sweeps lower: the relative error, with the penalty added under its root if there is one. */
export function valueOf(objective: Objective, relativeError: number, cores: () => readonly Core[]): number {
  const weight = objective.completion?.weight;
  if (!weight) return relativeError;
  using _ = scope();
  return Math.hypot(relativeError, relativeTo(objective, weight * sum(toHeap(cores()).map(squaredNorm))));
}

const measured = new WeakMap<readonly Core[], Misfit>();

/** ‖X − TR(cores)‖ / ‖X‖ over the known entries, in float64. */
export async function exactError(objective: Objective, cores: readonly Core[]): Promise<number> {
  using _ = scope();
  const ring = toHeap(cores);
  const misfit = await (objective.completion
    ? measureListed(objective.completion.entries, ring)
    : measureResidual(objective, ring));
  measured.set(cores, misfit);
  return relativeTo(objective, misfit.squares);
}

/** The largest difference at a known entry, if `exactError` has measured this very list of cores. */
export const largestError = (cores: readonly Core[]): number | undefined => measured.get(cores)?.largest;
