import type { Core } from "../base/ring";
import type { Precision } from "../contraction/contract";
import type { Data } from "../contraction/survey";
import { toHeap } from "../ring/chain";
import { measureResidual, type Misfit } from "../ring/residual";
import { scope } from "../runtime/heap";

/** A tensor to fit. Its scale has brought the entries into a safe range, and the cores fit the scaled entries. */
export interface Problem extends Data {
  /** Over the known entries. */
  readonly squaredNorm: number;
  /** Of the passes. */
  readonly precision: Precision;
}

/** A ring of value zero fits a tensor of zeros with an error of 0. */
export const relativeTo = ({ squaredNorm }: Pick<Problem, "squaredNorm">, squaredError: number): number =>
  squaredError <= 0 ? 0 : Math.sqrt(squaredError / squaredNorm);

const measured = new WeakMap<readonly Core[], Misfit>();

/** ‖X − TR(cores)‖ / ‖X‖ over the known entries, in float64. */
export async function exactError(problem: Problem, cores: readonly Core[]): Promise<number> {
  using _ = scope();
  const misfit = await measureResidual(problem, toHeap(cores));
  measured.set(cores, misfit);
  return relativeTo(problem, misfit.squares);
}

/** The largest difference at a known entry, if `exactError` has measured this very list of cores. */
export const largestError = (cores: readonly Core[]): number | undefined => measured.get(cores)?.largest;
