import { sum } from "../base/numbers";
import type { Core } from "../base/ring";
import { exponentOf, normalize, scaleByPowerOfTwo, squaredNorm } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { fromHeap, toHeap } from "./chain";

/** The cores' exponents may add up to this, in magnitude, before products of cores risk leaving float32's range. */
const TAME = 80;

/**
 * The ring times 2^exponent, exactly. A tame ring takes it all in core 0, where ALS itself puts the data's scale. In any
 * other, all cores get the same magnitude, so that no subchain overflows on the way to a value that fits.
 */
export function scaleRing(cores: readonly Core[], exponent: number): Core[] {
  using _ = scope();
  const ring = toHeap(cores);
  const own = ring.map((core) => {
    // A core of this norm neither grows nor shrinks a product, on average.
    const largest = normalize(core);
    const excess = exponentOf(Math.sqrt(squaredNorm(core) / (core.shape[0] * core.shape[1])));
    scaleByPowerOfTwo(core, -excess);
    return largest + excess;
  });
  own[0] += exponent;
  const isTame = sum(own.map(Math.abs)) <= TAME;
  const share = (n: number): number => Math.round((sum(own) * n) / ring.length);
  ring.forEach((core, n) => scaleByPowerOfTwo(core, isTame ? own[n] : share(n + 1) - share(n)));
  return fromHeap(ring);
}
