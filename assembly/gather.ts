import { at } from "./vector";

// prettier-ignore
function gatherAs<T>(
  count: i32, offsets: usize, origin: f64, length: i32, stride: i32, x: usize, out: usize, rsOut: i32, csOut: i32,
): void {
  if (rsOut == 1) {
    for (let j = 0; j < count; j++) {
      let from = x + <usize>(load<f64>(at(offsets, j)) - origin) * sizeof<T>();
      const to = out + j * csOut * sizeof<T>();
      if (stride == 1) memory.copy(to, from, length * sizeof<T>());
      else for (let i = 0; i < length; i++, from += stride * sizeof<T>()) store<T>(to + i * sizeof<T>(), load<T>(from));
    }
    return;
  }
  for (let i = 0; i < length; i++, x += stride * sizeof<T>(), out += rsOut * sizeof<T>()) {
    for (let j = 0; j < count; j++) {
      const from = x + <usize>(load<f64>(at(offsets, j)) - origin) * sizeof<T>();
      store<T>(out + j * csOut * sizeof<T>(), load<T>(from));
    }
  }
}

/**
 * Copies `count` fibres of `length` entries, each of 1, 2, 4 or 8 bytes, into the columns of a matrix:
 * out[i·rsOut + j·csOut] ← x[offsets[j] − origin + i·stride]. Offsets are f64, and count entries.
 * With rsOut = 1 it reads one fibre after another, and otherwise across all of them.
 */
// prettier-ignore
export function gatherFibres(
  count: i32, offsets: usize, origin: f64,
  length: i32, stride: i32, bytes: i32, x: usize,
  out: usize, rsOut: i32, csOut: i32,
): void {
  if (bytes == 8) gatherAs<u64>(count, offsets, origin, length, stride, x, out, rsOut, csOut);
  else if (bytes == 4) gatherAs<u32>(count, offsets, origin, length, stride, x, out, rsOut, csOut);
  else if (bytes == 2) gatherAs<u16>(count, offsets, origin, length, stride, x, out, rsOut, csOut);
  else gatherAs<u8>(count, offsets, origin, length, stride, x, out, rsOut, csOut);
}
