// `--precision auto`: passes in float32 while their rounding is far below the residual, and in float64 from then on.

import { rankProduct } from "../../base/limits";
import { product, sum } from "../../base/numbers";
import type { Core, Dimensions } from "../../base/ring";
import { loadIfRoom, narrowIfRoom } from "../contraction/rearrange";
import { sizeOf } from "../linalg/tensor";
import { squaredNorm } from "../linalg/vector";
import type { Chain } from "../ring/chain";
import { scope } from "../../runtime/heap";
import { tuning } from "../../runtime/tuning";
import type { Method, Update } from "./update";
import type { Objective } from "../objective/objective";
import { canRefine, refinedSweeps } from "./refinement";
import { sweeps, type Sweep, type SweepSettings } from "./sweeps";

/** The share of the residual that rounding may be. It lies across the residual, so it adds half the square of this. */
const ROUNDING_SHARE = 1e-2;
/** The first sweeps choose a local minimum from faint traces of the data, so their share is smaller. */
const EARLY_SHARE = 1e-3;
const EARLY_SWEEPS = 2;
/** A pass' products must stay above 2 to this power, where float32 still has all its digits. */
const LEAST_EXPONENT = -100;

export interface PrecisionSettings extends SweepSettings {
  /** Whether the passes start in float32 and move on to the problem's own precision. */
  isMixed?: boolean;
  /** The bytes that the tensor must leave free, if it is read into memory. */
  keepFree?: number;
}

/** Whether the passes take most of a sweep, and a sweep long enough to matter. */
export function passesDominate({ shape, ranks }: Dimensions): boolean {
  const [entries, unknowns] = [product(shape), rankProduct(ranks)];
  const solving = unknowns * (shape.length * unknowns + sum(shape));
  return entries > tuning.float64Entries && entries > 8 * solving;
}

/** Whether a product of X and any of the cores could underflow. An overflow shows by itself, as NaN. */
function mayUnderflow(objective: Objective, ring: readonly Chain[]): boolean {
  const meanSquares = [
    objective.squaredNorm / sizeOf(objective.x),
    ...ring.map((core) => squaredNorm(core) / sizeOf(core)),
  ];
  return sum(meanSquares.map((square) => Math.min(Math.log2(square) / 2, 0))) < LEAST_EXPONENT;
}

/** Runs methods for as long as float32 is safe. It goes by each update's own estimate, which no option changes. */
function whileSafe(objective: Objective): (method: Method) => Method {
  let done = 0;
  const isSafe = (update: Update, ring: readonly Chain[]): boolean => {
    const { squared, noise } = update.estimate();
    const share = done++ < EARLY_SWEEPS * ring.length ? EARLY_SHARE : ROUNDING_SHARE;
    return update.rounding!() < share * Math.sqrt(squared - noise) && !mayUnderflow(objective, ring);
  };
  return (method) =>
    async function* (narrow, ring, updates) {
      for await (const update of method(narrow, ring, updates)) {
        if (!isSafe(update, ring)) return;
        yield update;
      }
    };
}

/**
 * The paper's sweeps, each in the precision that the settings give it. A sweep for which float32 turns out too coarse is
 * redone whole: its early updates looked safe only because the error was still high, and may have rounded detail away.
 */
export async function* sweepsInPrecision(
  objective: Objective,
  start: readonly Core[],
  settings: PrecisionSettings,
): AsyncGenerator<Sweep> {
  const { isMixed, keepFree = Infinity } = settings;
  async function* inFloat32(): AsyncGenerator<Sweep> {
    const x = await narrowIfRoom(objective.x, keepFree);
    yield* sweeps({ ...objective, x, precision: "float32" }, start, {
      ...settings,
      wrap: isMixed ? whileSafe(objective) : undefined,
    });
  }
  async function* inFloat64(mayRefine = false): AsyncGenerator<Sweep> {
    for await (const sweep of sweeps({ ...objective, x: await loadIfRoom(objective.x, keepFree) }, start, settings)) {
      yield sweep;
      if (mayRefine && canRefine(objective, sweep)) return;
    }
  }
  const refined = (): AsyncGenerator<Sweep> => refinedSweeps(objective, start, settings, keepFree);

  if (objective.known || (!isMixed && objective.precision === "float64")) yield* sweeps(objective, start, settings); // These never end.
  for (const phase of [inFloat32, () => inFloat64(true), refined, inFloat64]) {
    using _ = scope();
    for await (const sweep of phase()) {
      yield sweep;
      start = sweep.cores;
    }
  }
}
