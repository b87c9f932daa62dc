import type { Dtype } from "../base/dtype";
import type { TypedArray } from "./types";

/** The typed array that holds each dtype. The last two borrow theirs. */
export const ARRAY_TYPES: Record<Dtype, new (length: number) => TypedArray> = {
  float64: Float64Array,
  float32: Float32Array,
  int8: Int8Array,
  int16: Int16Array,
  int32: Int32Array,
  int64: BigInt64Array,
  uint8: Uint8Array,
  uint16: Uint16Array,
  uint32: Uint32Array,
  uint64: BigUint64Array,
  float16: Uint16Array,
  bool: Uint8Array,
};

/** The dtypes that an array can hold, its own first. It goes by name, so that arrays of other realms are known too. */
export function dtypesOf(data: unknown): Dtype[] {
  if (!ArrayBuffer.isView(data)) return [];
  const name = String((data as TypedArray)[Symbol.toStringTag]).replace("Clamped", "");
  if (name === "Float16Array") return ["float16"];
  return (Object.keys(ARRAY_TYPES) as Dtype[]).filter((dtype) => ARRAY_TYPES[dtype].name === name);
}

/** Part of an array's bytes. A Uint8Array ends at 4 GiB on Node 20, and wider arrays do not. */
export const bytesIn = (data: TypedArray, from: number, count: number): Uint8Array =>
  new Uint8Array(data.buffer, data.byteOffset + from, count);
