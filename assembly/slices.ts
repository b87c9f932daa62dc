import { at, axpy } from "./vector";

/**
 * out[j] ← running[j]·core[:, i, :] for each of `count` matrices, where i = ⌊indices[j] / divisor⌋ mod size.
 * All arrays are dense f64: running is count × rows × left, core is left × size × right, out is count × rows × right.
 */
// prettier-ignore
export function multiplySlices(
  count: i32, rows: i32, running: usize,
  left: i32, size: i32, right: i32, core: usize,
  indices: usize, divisor: f64, out: usize,
): void {
  memory.fill(out, 0, count * rows * right * 8);
  for (let j = 0; j < count; j++) {
    const slice = at(core, <i32>((<i64>load<f64>(at(indices, j)) / <i64>divisor) % size) * right);
    for (let row = j * rows; row < (j + 1) * rows; row++) {
      for (let p = 0; p < left; p++) axpy(right, load<f64>(at(running, row * left + p)), at(slice, p * size * right), at(out, row * right));
    }
  }
}
