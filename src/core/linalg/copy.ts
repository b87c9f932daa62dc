import { ITEM_BYTES, type Dtype } from "../../base/dtype";
import { freeTo, heapTop } from "../../runtime/heap";
import { dtypeCode, kernels } from "../../runtime/kernels";
import { layoutOf } from "./layout";
import { empty, sizeOf, valuesOf, type Tensor } from "./tensor";

/** target ← scale·source, for views of one shape. The target is float64, or else of the source's dtype and unscaled. */
export function copyInto(target: Tensor, source: Tensor, scale = 1): void {
  const mark = heapTop();
  const to = layoutOf(target, 0, target.shape.length, source);
  const from = layoutOf(source, 0, target.shape.length, target);
  const count = sizeOf(target);
  if (target.dtype === "float64")
    kernels.decode(count, target.address, to, dtypeCode(source.dtype), source.address, from, scale);
  else kernels.move(count, target.address, to, ITEM_BYTES[source.dtype], source.address, from);
  freeTo(mark);
}

/** A dense float64 copy of scale·source. */
export function clone(source: Tensor, scale = 1): Tensor {
  const copy = empty(source.shape);
  copyInto(copy, source, scale);
  return copy;
}

/** Converts dense float64 entries to a dense target of any dtype. Integers are rounded, ties to even, and clipped. */
export function encodeInto(target: Tensor, source: Tensor): void {
  kernels.encode(sizeOf(source), dtypeCode(target.dtype), target.address, source.address);
}

/** The magnitudes from which a float type rounds to infinity. */
const OVERFLOWS: Partial<Record<Dtype, number>> = { float16: 65520, float32: 2 ** 128 - 2 ** 103, float64: Infinity };

/** How many dense float64 entries `encodeInto` would clip, or not write as a finite number. */
export function countUnfit(source: Tensor, dtype: Dtype): number {
  const outside = (low: number, high: number): number =>
    kernels.countOutside(sizeOf(source), source.address, low, high);
  const overflow = OVERFLOWS[dtype];
  if (overflow) return outside(-Math.min(overflow * (1 - Number.EPSILON / 2), Number.MAX_VALUE), overflow);
  const values = dtype === "bool" ? 2 : 2 ** (8 * ITEM_BYTES[dtype]);
  const least = dtype.startsWith("int") ? -values / 2 : 0;
  return outside(least - 0.5, least + values - 0.5);
}

const LARGEST: Partial<Record<Dtype, number>> = { float16: 65504, float32: 2 ** 128 - 2 ** 104 };

/** Clips dense float64 entries in place, so that `encodeInto` makes none of them infinite in a narrower float type. */
export function clipToFinite(source: Tensor, dtype: Dtype): void {
  const largest = LARGEST[dtype];
  if (!largest || countUnfit(source, dtype) === 0) return;
  valuesOf(source).forEach((value, index, values) => (values[index] = Math.min(Math.max(value, -largest), largest)));
}
