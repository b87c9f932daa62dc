// Numbers of up to four bytes that are no dtype: bfloat16, float8, float24, and integers that leave bits unused.

import { ITEM_BYTES } from "../../base/dtype";
import { reusedBuffer, type Encoding } from "./encoding";

/** The value of an entry's bits, taken as an unsigned integer. */
export type Rule = (bits: number) => number;

/** The lowest bit's position, and the number of bits. */
type Field = [at: number, size: number];

const extract = (bits: number, [at, size]: Field): number => (bits >>> at) % 2 ** size;

export const integerRule =
  (field: Field, signed: boolean): Rule =>
  (bits) => {
    const value = extract(bits, field);
    return signed && value >= 2 ** (field[1] - 1) ? value - 2 ** field[1] : value;
  };

export interface FloatFields {
  signAt: number;
  exponent: Field;
  fraction: Field;
  bias: number;
}

/** IEEE 754's arrangement, for fields of these sizes. */
export const ieeeFields = (exponentBits: number, fractionBits: number): FloatFields => ({
  signAt: exponentBits + fractionBits,
  exponent: [fractionBits, exponentBits],
  fraction: [0, fractionBits],
  bias: 2 ** (exponentBits - 1) - 1,
});

/** As in IEEE 754, unless `isNan` is given: then there is no infinity, and the top exponent holds numbers too. */
export const floatRule =
  ({ signAt, exponent, fraction, bias }: FloatFields, isNan?: (bits: number) => boolean): Rule =>
  (bits) => {
    const sign = extract(bits, [signAt, 1]) ? -1 : 1;
    const [power, part] = [extract(bits, exponent), extract(bits, fraction) / 2 ** fraction[1]];
    if (isNan?.(bits)) return NaN;
    if (!isNan && power === 2 ** exponent[1] - 1) return part ? NaN : sign * Infinity;
    return sign * (power ? (1 + part) * 2 ** (power - bias) : part * 2 ** (1 - bias));
  };

/** Entries of one or two bytes become float32, by a table, and wider ones float64. */
export function byRule(itemBytes: number, rule: Rule, bigEndian = false): Encoding {
  const dtype = itemBytes <= 2 ? "float32" : "float64";
  const Values = dtype === "float32" ? Float32Array : Float64Array;
  const room = reusedBuffer();
  let table: Float32Array | undefined;
  function convert(stored: Uint8Array): Uint8Array {
    if (itemBytes <= 2) table ??= new Float32Array(256 ** itemBytes).map((_, bits) => rule(bits));
    const count = stored.length / itemBytes;
    const target = room(count * ITEM_BYTES[dtype]);
    const values = new Values(target.buffer as ArrayBuffer, 0, count);
    for (let entry = 0, at = 0; entry < count; entry++, at += itemBytes) {
      let bits = 0;
      for (let byte = 0; byte < itemBytes; byte++)
        bits = (bits << 8) | stored[at + (bigEndian ? byte : itemBytes - 1 - byte)];
      values[entry] = table ? table[bits] : rule(bits);
    }
    return target;
  }
  return { itemBytes, dtype, bigEndian: false, convert };
}
