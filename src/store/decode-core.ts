import { ITEM_BYTES, type Dtype } from "../base/dtype";
import type { Core } from "../base/ring";
import type { Header } from "../formats/npy";

function fromFloat16(bits: number): number {
  const sign = bits & 0x8000 ? -1 : 1;
  const exponent = (bits >> 10) & 0x1f;
  const fraction = bits & 0x3ff;
  if (exponent === 0x1f) return fraction === 0 ? sign * Infinity : NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (0x400 + fraction) * 2 ** (exponent - 25));
}

const READERS: Record<Dtype, (view: DataView, at: number, littleEndian: boolean) => number> = {
  float64: (view, at, little) => view.getFloat64(at, little),
  float32: (view, at, little) => view.getFloat32(at, little),
  float16: (view, at, little) => fromFloat16(view.getUint16(at, little)),
  int8: (view, at) => view.getInt8(at),
  int16: (view, at, little) => view.getInt16(at, little),
  int32: (view, at, little) => view.getInt32(at, little),
  int64: (view, at, little) => Number(view.getBigInt64(at, little)),
  uint8: (view, at) => view.getUint8(at),
  uint16: (view, at, little) => view.getUint16(at, little),
  uint32: (view, at, little) => view.getUint32(at, little),
  uint64: (view, at, little) => Number(view.getBigUint64(at, little)),
  bool: (view, at) => (view.getUint8(at) ? 1 : 0),
};

/** A whole .npy `file` of order 3, as float64 in C order. */
export function decodeCore(
  file: Uint8Array,
  { dtype, bigEndian, shape, order, start, end }: Omit<Header, "endsInNewline">,
): Core {
  const [left, size, right] = shape;
  const [strideA, strideI, strideB] = order === "C" ? [size * right, right, 1] : [1, left, left * size];
  const view = new DataView(file.buffer, file.byteOffset + start, end - start);
  const read = READERS[dtype];
  const itemBytes = ITEM_BYTES[dtype];
  const data = new Float64Array(left * size * right);
  let filled = 0;
  for (let a = 0; a < left; a++) {
    for (let i = 0; i < size; i++) {
      for (let b = 0; b < right; b++) {
        data[filled++] = read(view, (a * strideA + i * strideI + b * strideB) * itemBytes, !bigEndian);
      }
    }
  }
  return { data, shape: [left, size, right] };
}
