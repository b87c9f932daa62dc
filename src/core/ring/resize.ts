import type { Core } from "../../base/ring";
import { copyInto } from "../linalg/copy";
import { multiply } from "../linalg/multiply";
import { qr } from "../linalg/qr";
import { gaussian, Purpose } from "../linalg/random";
import { byFirst, fromValues, sizeOf, slice, transpose, zeros } from "../linalg/tensor";
import { scaleBy, squaredNorm } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { balanced } from "./balance";
import { coreFromHeap, fromHeap, toHeap } from "./chain";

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
    const random = [n > 0 ? ranks[n] : kept.shape[0], shape[1], n === cores.length - 1 ? ranks[0] : kept.shape[2]];
    const noise = gaussian(random, { seed, purpose: Purpose.Growth, index: sizeOf(resized) * cores.length + n });
    scaleBy(noise, Math.sqrt(squaredNorm(old) / sizeOf(old)));
    copyInto(slice(resized, { start: kept.start, shape: random }), noise);
    copyInto(slice(resized, kept), slice(old, kept));
    return coreFromHeap(resized);
  });
}

/**
 * The same tensor, with each core but the first made orthonormal across its left bond where it is large enough.
 * Any invertible matrix can be moved across a bond, and repeated resizing would let those grow singular.
 */
export function regauge(cores: readonly Core[]): Core[] {
  using _ = scope();
  const ring = toHeap(cores);
  // Bond 0 goes first, and what it pushes around the ring ends in core 0 again.
  for (let n = ring.length; n > 0; n--) {
    using _ = scope();
    const [core, before] = [ring[n % ring.length], ring[n - 1]];
    const rows = byFirst(core);
    if (rows.shape[0] > rows.shape[1]) continue;
    const { q, r } = qr(transpose(rows));
    copyInto(rows, transpose(q));
    copyInto(before, multiply(before, transpose(r)));
  }
  return fromHeap(ring);
}

/** The same tensor, with the indices of each bond in falling order of weight, so that narrowing it loses least. */
export const sortBonds = (cores: readonly Core[]): Core[] => balanced(cores, 2);
