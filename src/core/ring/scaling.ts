import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { exponentOf, normalize, scaleByPowerOfTwo, squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { fromHeap, toHeap } from "./chain";
import { exponentRange, shifted, toScaled } from "./exponents";
import { levelBonds } from "./level";

/** The cores' exponents may add up to this, in magnitude, before products of cores risk leaving float32's range. */
const TAME = 80;

/**
 * The ring times 2^exponent, exactly. A tame ring takes it all in core 0, where ALS itself puts the data's scale. In any
 * other, all cores get the same magnitude, so that no subchain overflows on the way to a value that fits.
 */
export function scaleRing(cores: readonly Core[], exponent: number): Core[] {
  using _ = scope();
  const levelled = levelBonds(cores) ?? { cores, exponent: 0 };
  const ring = toHeap(levelled.cores);
  const own = ring.map((core) => {
    // A core of this norm neither grows nor shrinks a product, on average.
    const largest = normalize(core);
    const excess = exponentOf(Math.sqrt(squaredNorm(core) / (core.shape[0] * core.shape[1])));
    scaleByPowerOfTwo(core, -excess);
    return largest + excess;
  });
  own[0] += exponent + levelled.exponent;
  const isTame = sum(own.map(Math.abs)) <= TAME;
  const share = (n: number): number => Math.round((sum(own) * n) / ring.length);
  ring.forEach((core, n) => scaleByPowerOfTwo(core, isTame ? own[n] : share(n + 1) - share(n)));
  return fromHeap(ring);
}

/** The ring times a number. Core 0 takes it, but for what would take an entry out of range, which goes to the next. */
export function timesNumber(cores: readonly Core[], factor: number): Core[] {
  const { value, exponent } = toScaled(factor);
  let rest = factor && exponent;
  const steps = cores.map(exponentRange).map(({ least, greatest }) => {
    const step = Math.min(Math.max(rest, Math.min(-1020 - least, 0)), Math.max(1023 - greatest, 0));
    rest -= step;
    return step;
  });
  steps[0] += rest;
  const [first, ...others] = cores.map((core, n) => (steps[n] ? shifted(core, () => steps[n]) : core));
  return [{ ...first, data: first.data.map((entry) => entry * value) }, ...others];
}
