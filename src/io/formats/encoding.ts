// How entries are stored, and their conversion to a dtype. Between dtypes, the `decode` and `encode` kernels do it.

import { DTYPES, ITEM_BYTES, type Dtype } from "../../base/dtype";
import { clone, encodeInto } from "../../core/linalg/copy";
import { bytesOf, empty, valuesOf, type Tensor } from "../../core/linalg/tensor";
import { kernels } from "../../runtime/kernels";
import { withKernels } from "../../runtime/runtime";

/** Entries converted at a time, which stay in the cache. */
const BLOCK_ENTRIES = 2 ** 14;

export interface Encoding {
  /** Of one entry, as stored. */
  itemBytes: number;
  /** What the entries are after `convert`, or as stored if there is none. */
  dtype: Dtype;
  bigEndian: boolean;
  /** Takes whole entries. Its result lasts until the next call. */
  convert?: (stored: Uint8Array) => Uint8Array;
}

export const plain = (dtype: Dtype, bigEndian = false): Encoding => ({
  itemBytes: ITEM_BYTES[dtype],
  dtype,
  bigEndian: bigEndian && ITEM_BYTES[dtype] > 1,
});

/** The dtype of a family, `int`, `uint` or `float`, whose entries take `bytes`, if there is one. */
export const dtypeOf = (family: string, bytes: number): Dtype | undefined =>
  DTYPES.find((dtype) => dtype.startsWith(family) && ITEM_BYTES[dtype] === bytes);

export const isFloat = (dtype: Dtype): boolean => dtype.startsWith("float");

/** Lends one buffer again and again, aligned for any dtype, so that none waits for the garbage collector. */
export function reusedBuffer(): (bytes: number) => Buffer {
  let buffer = Buffer.alloc(0);
  return (bytes) => (bytes <= buffer.length ? buffer : (buffer = Buffer.allocUnsafeSlow(bytes))).subarray(0, bytes);
}

/** Looks at values, or changes them in place. `tensor` is the same, for the kernels. */
type Adjustment = (values: Float64Array, tensor: Tensor) => void;

function convertInto(target: Uint8Array, dtype: Dtype, stored: Uint8Array, from: Encoding, adjust?: Adjustment): void {
  for (let first = 0; first * from.itemBytes < stored.length; first += BLOCK_ENTRIES) {
    const bytes = stored.subarray(first * from.itemBytes, (first + BLOCK_ENTRIES) * from.itemBytes);
    const count = bytes.length / from.itemBytes;
    withKernels(() => {
      const [before, after] = [empty([count], from.dtype), empty([count], dtype)];
      bytesOf(before).set(from.convert?.(bytes) ?? bytes);
      if (from.bigEndian) kernels.swapBytes(count, ITEM_BYTES[from.dtype], before.address);
      const values = clone(before);
      adjust?.(valuesOf(values), values);
      encodeInto(after, values);
      target.set(bytesOf(after), first * ITEM_BYTES[dtype]);
    });
  }
}

/** The same entries as `dtype`, by way of float64, in which `adjust` sees them. Integers are rounded and clipped. */
export function recoded(from: Encoding, dtype: Dtype, adjust?: Adjustment): Encoding {
  if (dtype === from.dtype && !adjust) return from;
  const room = reusedBuffer();
  function convert(stored: Uint8Array): Uint8Array {
    const target = room((stored.length / from.itemBytes) * ITEM_BYTES[dtype]);
    convertInto(target, dtype, stored, from, adjust);
    return target;
  }
  return { itemBytes: from.itemBytes, dtype, bigEndian: false, convert };
}

export function toFloat64(stored: Uint8Array, from: Encoding): Float64Array {
  const values = new Float64Array(stored.length / from.itemBytes);
  const target = new Uint8Array(values.buffer);
  if (from.dtype === "float64" && !from.bigEndian && !from.convert) target.set(stored);
  else convertInto(target, "float64", stored, from);
  return values;
}

/** `values` as little-endian entries of `dtype`. */
export function fromFloat64(values: ArrayLike<number>, dtype: Dtype): Uint8Array {
  const bytes = new Uint8Array(Float64Array.from(values).buffer);
  return recoded(plain("float64"), dtype).convert?.(bytes) ?? bytes;
}

/** The nearest numbers that `dtype` holds. */
export const roundedTo = (dtype: Dtype, values: number[]): number[] => [
  ...toFloat64(fromFloat64(values, dtype), plain(dtype)),
];

/** Entries in which `adjust` turns missing ones into NaN, and may scale the rest. Unscaled floats keep their dtype. */
export const withMissing = (from: Encoding, isScaled: boolean, adjust: Adjustment): Encoding =>
  recoded(from, !isScaled && isFloat(from.dtype) ? from.dtype : "float64", adjust);

/** value ← value · scale + offset, as float64. */
export const rescaling =
  (scale: number, offset: number) =>
  (values: Float64Array): void => {
    for (let at = 0; at < values.length; at++) values[at] = values[at] * scale + offset;
  };
