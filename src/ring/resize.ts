import type { Core } from "../core/ring";
import { copyInto } from "../linalg/copy";
import { gaussian, Purpose } from "../linalg/random";
import { fromValues, sizeOf, slice, zeros } from "../linalg/tensor";
import { scaleBy, squaredNorm } from "../linalg/vector";
import { scope } from "../runtime/heap";
import { coreFromHeap } from "./chain";

/**
 * The ring at other ranks. A bond that narrows loses its last indices. One that widens keeps the ring's value: its
 * new indices are zero in the core that a sweep updates first, and random in the other, so that the sweep can use them.
 */
export function resizeRing(cores: readonly Core[], ranks: readonly number[], seed: number): Core[] {
  return cores.map(({ shape, data }, n) => {
    using _ = scope();
    const old = fromValues(shape, data);
    const resized = zeros([ranks[n], shape[1], ranks[(n + 1) % cores.length]]);
    const kept = { start: [0, 0, 0], shape: shape.map((size, axis) => Math.min(size, resized.shape[axis])) };
    const random = {
      ...kept,
      shape: [n > 0 ? ranks[n] : kept.shape[0], shape[1], n === cores.length - 1 ? ranks[0] : kept.shape[2]],
    };
    const noise = gaussian(random.shape, { seed, purpose: Purpose.Growth, index: sizeOf(resized) * cores.length + n });
    scaleBy(noise, Math.sqrt(squaredNorm(old) / sizeOf(old)));
    copyInto(slice(resized, random), noise);
    copyInto(slice(resized, kept), slice(old, kept));
    return coreFromHeap(resized);
  });
}
