import { ITEM_BYTES } from "./dtype";
import { TralsError } from "./errors";
import { excerpt } from "./excerpt";
import { product, sum } from "./numbers";
import { formatBytes, formatShape } from "./text";

/** Of all the cores together, as float64. */
const MAX_RING_BYTES = 2 ** 31;

/** What messages call core n. */
export const coreLabel = (n: number): string => `core_${n}`;

/** Refuses shapes that do not make a ring. */
export function checkCoreShapes(shapes: readonly (readonly number[])[], name: string, label = coreLabel): void {
  if (shapes.length < 2) {
    throw new TralsError(
      `${name} has ${shapes.length ? "one core" : "no cores"}. A ring has one per mode, and at least 2.`,
    );
  }
  shapes.forEach((shape, n) => {
    if (shape.length === 3 && shape.every((size) => Number.isSafeInteger(size) && size > 0)) return;
    throw new TralsError(
      `${label(n)} of ${name} is ${excerpt(formatShape(shape))}. ` +
        `A core has three modes, rank × size × rank, each of 1 or more.`,
    );
  });
  shapes.forEach((shape, n) => {
    const next = (n + 1) % shapes.length;
    if (shape[2] === shapes[next][0]) return;
    throw new TralsError(
      `The ranks of ${name} do not chain: ${label(n)} is ${formatShape(shape)}, but ${label(next)} is ` +
        `${formatShape(shapes[next])}. Each core's last size must be the next one's first, all the way round.`,
    );
  });
}

export function checkRingSize(shapes: readonly (readonly number[])[], name: string): void {
  const bytes = sum(shapes.map(product)) * ITEM_BYTES.float64;
  if (bytes <= MAX_RING_BYTES) return;
  throw new TralsError(
    `The cores of ${name} take ${formatBytes(bytes)}, and the limit is ${formatBytes(MAX_RING_BYTES)}. Use lower ranks.`,
  );
}
