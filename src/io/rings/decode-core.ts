import type { Core } from "../../base/ring";
import { plain, toFloat64 } from "../formats/encoding";
import type { Header } from "../formats/npy";

/** The entries of a core in C order, with the first index made the fastest: Fortran order. */
export function reverseAxes(values: Float64Array, [left, size, right]: readonly number[]): Float64Array {
  const reversed = new Float64Array(values.length);
  for (let a = 0, at = 0; a < left; a++) {
    for (let i = 0; i < size; i++) {
      for (let b = 0; b < right; b++) reversed[(b * size + i) * left + a] = values[at++];
    }
  }
  return reversed;
}

/** The entries of an array of order 3, which are `start` to `end` − 1 of `file`, as float64 in C order. */
export function decodeCore(
  file: Uint8Array,
  { dtype, bigEndian, shape, order, start, end }: Omit<Header, "endsInNewline">,
): Core {
  const values = toFloat64(file.subarray(start, end), plain(dtype, bigEndian));
  const [left, size, right] = shape;
  return { data: order === "C" ? values : reverseAxes(values, [right, size, left]), shape: [left, size, right] };
}
