// ALS keeps a start's symmetries. Where equal or empty directions make a design matrix singular, each update takes the
// least-norm solution, which has them again. A little noise breaks them for good.

import { range } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { rangeBasis } from "../linalg/qr";
import { gaussian, Purpose } from "../linalg/random";
import { factorSymmetric } from "../linalg/solve";
import { sizeOf, type Tensor } from "../linalg/tensor";
import { addScaled, exponentOf, squaredNorm, trace } from "../linalg/vector";
import { allBut, dimensionsOf, fromHeap, toHeap } from "../ring/chain";
import { mapNormalMatrices } from "../ring/gram";
import { scaledNorm } from "../ring/inner-product";
import { gaussianCores } from "../ring/random-cores";
import { scaleRing } from "../ring/scaling";
import { designFactor } from "../ring/triangular-chain";
import { scope } from "../../runtime/heap";
import { exactError, type Objective } from "../objective/objective";

/** A design matrix has no direction below this share of its largest, and a normal matrix shows that from this condition on. */
const [NOTHING, SINGULAR] = [1e-14, 1e14];
/** The noise moves the ring by this share of its error, so that it spoils no good start. */
const SHARE = 1e-2;

/** A start's norm may be 2 to this power off the data's, before its Gram tensors risk overflow. */
const FAR = 64;

/** The ring, or a multiple of the data's size if it is of quite another. The first update sets the scale anyway. */
export function inScale(objective: Objective, cores: Core[]): Core[] {
  const { value, exponent } = scaledNorm(cores);
  const excess = value && exponent + exponentOf(value) - exponentOf(Math.sqrt(objective.squaredNorm));
  return Math.abs(excess) > FAR ? scaleRing(cores, -excess) : cores;
}

/** Whether some core's design matrix has a lower rank than it would in a random ring. */
export function isDegenerate(cores: readonly Core[]): boolean {
  using _ = scope();
  const isSingular = mapNormalMatrices(toHeap(cores), (h) => !(factorSymmetric(h).condition < SINGULAR));
  const rankAt = (ring: readonly Core[], n: number): number => {
    using _ = scope();
    return rangeBasis(designFactor(allBut(toHeap(ring), n)), NOTHING).shape[1];
  };
  const random = (): Core[] => gaussianCores(dimensionsOf(cores), 0, Purpose.Probe, 0);
  return range(cores.length).some((n) => isSingular[n] && rankAt(cores, n) < rankAt(random(), n));
}

/** The ring with noise in each core. A core of zeros becomes all noise. */
export async function nudged(objective: Objective, cores: Core[], seed: number): Promise<Core[]> {
  const error = await exactError(objective, cores);
  if (error === 0) return cores;
  using _ = scope();
  const ring = toHeap(cores);
  const noise = (n: number): Tensor => gaussian(ring[n].shape, { seed, purpose: Purpose.Nudge, index: n });
  ring.forEach((core, n) => squaredNorm(core) === 0 && addScaled(core, 1, noise(n)));
  // What noise of size 1 in a core adds to the ring's squared norm.
  const effects = mapNormalMatrices(ring, (h, n) => ring[n].shape[1] * trace(h));
  ring.forEach((core, n) => {
    const harmless = SHARE * error * Math.sqrt(objective.squaredNorm / effects[n]);
    const own = Math.sqrt(squaredNorm(core) / sizeOf(core));
    addScaled(core, harmless < own ? harmless : own, noise(n));
  });
  return fromHeap(ring);
}
