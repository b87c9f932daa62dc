// What a fit minimises: the error on a tensor, or on its known entries, and any penalties.

import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { scope } from "../../runtime/heap";
import type { Precision } from "../contraction/contract";
import type { Data } from "../contraction/statistics";
import type { Tensor } from "../linalg/tensor";
import { toHeap, type Chain } from "../ring/chain";
import type { EntryList } from "../ring/entry-list";
import { measureListed } from "../ring/listed-residual";
import { measureResidual } from "../ring/residual";
import type { Penalty } from "./penalty";
import type { Relaxation } from "./relaxation";

/** The tensor's scale has brought the entries into a safe range, and the cores fit the scaled entries. */
export interface Objective extends Data {
  /** Over the known entries. */
  readonly squaredNorm: number;
  /** Of the passes. */
  readonly precision: Precision;
  /** The known entries as a list, wherever some are missing or held out. */
  readonly known?: KnownEntries;
  readonly penalties?: readonly Penalty[];
  /** The relative error that the updates start from, where it is known. */
  readonly lastError?: number;
  /** How far the updates step past their minima, unless they are plain. */
  readonly relaxation?: Relaxation;
  /** Where x is only a residual: turns its MTTSP for a core into that of the whole tensor, in place. */
  readonly restoreMttsp?: (m: Tensor, core: Chain) => void;
}

export interface KnownEntries {
  readonly entries: EntryList;
  /** For each mode, the indices whose slices have no known entry. */
  readonly empties: readonly (readonly number[])[];
}

export type Listed = Objective & { readonly known: KnownEntries };

export const isListed = (objective: Objective): objective is Listed => objective.known !== undefined;

/** What a solver or a start may need of the data or of each other. A refusal follows where it is lacking. */
export type Capability = "one process" | "every entry" | "passes";

/** A ring of value zero fits a tensor of zeros with an error of 0. */
export const relativeTo = ({ squaredNorm }: Pick<Objective, "squaredNorm">, squaredError: number): number =>
  squaredError <= 0 ? 0 : Math.sqrt(squaredError / squaredNorm);

export const isPenalised = ({ penalties = [] }: Objective): boolean => penalties.some((penalty) => "value" in penalty);

/** What the sweeps lower: the relative error, with the penalties added under its root. */
export function valueOf(objective: Objective, relativeError: number, cores: () => readonly Core[]): number {
  if (!isPenalised(objective)) return relativeError;
  using _ = scope();
  const ring = toHeap(cores());
  const added = sum(objective.penalties!.map((penalty) => penalty.value?.(ring) ?? 0));
  return Math.hypot(relativeError, relativeTo(objective, added));
}

/** How far a ring is from the known entries. */
export interface Errors {
  /** ‖X − TR(cores)‖ / ‖X‖. */
  relativeError: number;
  /** Whether that was measured, and not estimated. */
  exact: boolean;
  /** The largest difference, where the error was measured entry by entry. */
  largest?: number;
}

export async function measure(objective: Objective, cores: readonly Core[]): Promise<Errors> {
  using _ = scope();
  const [ring, { known }] = [toHeap(cores), objective];
  const { squares, largest } = await (known ? measureListed(known.entries, ring) : measureResidual(objective, ring));
  return { relativeError: relativeTo(objective, squares), exact: true, largest };
}

export const exactError = async (objective: Objective, cores: readonly Core[]): Promise<number> =>
  (await measure(objective, cores)).relativeError;
