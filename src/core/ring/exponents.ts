// Numbers with their exponents held apart, for rings whose entries span more than a product in float64 can.

import type { Core } from "../../base/ring";

/** A number as value·2^exponent, which can be far out of float64's range. */
export interface Scaled {
  value: number;
  exponent: number;
}

/** In two steps, since 2^exponent can overflow where the product does not. */
export const toNumber = ({ value, exponent }: Scaled): number =>
  value && value * 2 ** Math.floor(exponent / 2) * 2 ** Math.ceil(exponent / 2);

/** The exponent of the next power of two from a number's magnitude; −∞ for zero. */
export const ceilingOf = (value: number): number => Math.ceil(Math.log2(Math.abs(value)));

/** With a value of magnitude between ½ and 1, or zero. */
export function toScaled(value: number): Scaled {
  const exponent = ceilingOf(value);
  return { value: toNumber({ value, exponent: -exponent }), exponent };
}

/** The exponents of a core's smallest and largest entries, zeros aside. */
export function exponentRange({ data }: Core): { least: number; greatest: number } {
  let [least, greatest] = [Infinity, 0];
  for (let at = 0; at < data.length; at++) {
    least = Math.min(least, Math.abs(data[at]) || Infinity);
    greatest = Math.max(greatest, Math.abs(data[at]));
  }
  return greatest ? { least: ceilingOf(least), greatest: ceilingOf(greatest) } : { least: 0, greatest: 0 };
}

/** A core with each entry [a, i, b] times 2^shift(a, i, b). */
export function shifted({ shape, data }: Core, shift: (a: number, i: number, b: number) => number): Core {
  const [, size, right] = shape;
  const exponentAt = (at: number): number =>
    shift(Math.floor(at / right / size), Math.floor(at / right) % size, at % right);
  return { shape, data: data.map((value, at) => toNumber({ value, exponent: exponentAt(at) })) };
}
