import { at } from "./vector";

/** Four loads before any store, and few stores, keep more cache misses in flight. */
function copyFour<T>(to: usize, a: usize, b: usize, c: usize, d: usize): void {
  if (sizeof<T>() == 8) {
    const low = v128.load64_lane(b, v128.load64_zero(a), 1);
    v128.store(to, v128.load64_lane(d, v128.load64_zero(c), 1), 16);
    v128.store(to, low);
  } else {
    const ab = v128.load_lane<T>(b, v128.load_splat<T>(a), 1);
    const all = v128.load_lane<T>(d, v128.load_lane<T>(c, ab, 2), 3);
    if (sizeof<T>() == 4) v128.store(to, all);
    else if (sizeof<T>() == 2) v128.store64_lane(to, all, 0);
    else v128.store32_lane(to, all, 0);
  }
}

/** `memory.copy` is a slow call on shared memory, so contiguous fibres have a loop too. */
function copyFibre<T>(length: i32, from: usize, step: usize, to: usize): void {
  const size = sizeof<T>();
  const end = to + <usize>length * size;
  if (step == size) for (; to + 16 <= end; to += 16, from += 16) v128.store(to, v128.load(from));
  for (; to + 4 * size <= end; to += 4 * size, from += 4 * step)
    inline.always(copyFour<T>(to, from, from + step, from + 2 * step, from + 3 * step));
  for (; to < end; to += size, from += step) store<T>(to, load<T>(from));
}

function gatherAs<T>(count: i32, offsets: usize, origin: f64, length: i32, stride: i32, x: usize, out: usize): void {
  const size = sizeof<T>();
  for (let j = 0; j < count; j++, out += <usize>length * size)
    copyFibre<T>(length, x + <usize>(load<f64>(at(offsets, j)) - origin) * size, <usize>stride * size, out);
}

/**
 * Copies `count` fibres of `length` entries, each of 1, 2, 4 or 8 bytes, into the rows of a dense matrix:
 * out[j, i] ← x[offsets[j] − origin + i·stride]. Offsets are f64, and count entries.
 */
// prettier-ignore
export function gatherFibres(
  count: i32, offsets: usize, origin: f64,
  length: i32, stride: i32, bytes: i32, x: usize, out: usize,
): void {
  if (bytes == 8) gatherAs<u64>(count, offsets, origin, length, stride, x, out);
  else if (bytes == 4) gatherAs<u32>(count, offsets, origin, length, stride, x, out);
  else if (bytes == 2) gatherAs<u16>(count, offsets, origin, length, stride, x, out);
  else gatherAs<u8>(count, offsets, origin, length, stride, x, out);
}
