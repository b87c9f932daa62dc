// A core as a .trz file holds it: for each pair of bonds, a fibre of integers along the mode, and the step between them.

import type { Core } from "../../base/ring";
import { CosineTransform } from "./cosine-transform";

export interface QuantizedCore {
  shape: Core["shape"];
  /** Whether each fibre holds the coefficients of a cosine transform. */
  isTransformed: boolean;
  /** For each fibre. `stepOf` gives a code's value. That of a fibre of zeros is not stored. */
  stepCodes: Int32Array;
  /** Fibre after fibre, the right bond running fastest. */
  integers: Float64Array;
}

/** Four steps to an octave, each exact in float64. */
export const stepOf = (code: number): number => (1 + (code & 3) / 4) * 2 ** (code >> 2);

/** A code whose step is near `step`. */
export const codeOf = (step: number): number => Math.round(4 * Math.log2(step) - 0.2);

export function dequantize({ shape, isTransformed, stepCodes, integers }: QuantizedCore): Core {
  const [, size, right] = shape;
  const data = new Float64Array(integers.length);
  const transform = isTransformed ? new CosineTransform(size) : undefined;
  stepCodes.forEach((code, fibre) => {
    const stored = integers.subarray(fibre * size, (fibre + 1) * size);
    if (!stored.some(Boolean)) return;
    const values = transform?.inverse(stored) ?? stored;
    const [step, start] = [stepOf(code), (fibre - (fibre % right)) * size + (fibre % right)];
    for (let index = 0; index < size; index++) data[start + index * right] = step * values[index];
  });
  return { shape, data };
}
