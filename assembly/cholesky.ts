import { at, axpy, scale } from "./vector";

/**
 * A panel of Cholesky's S = UᵀU, on a dense, row-major n × n matrix: makes `count` rows from `first` those of U. What the
 * rows before them contribute must have been subtracted. Returns false at a pivot that is not positive.
 */
export function eliminateRows(n: i32, s: usize, first: i32, count: i32): bool {
  for (let i = first; i < first + count; i++) {
    const row = at(s, i * n + i);
    for (let j = first; j < i; j++) axpy(n - i, -load<f64>(at(s, j * n + i)), at(s, j * n + i), row);
    if (!(load<f64>(row) > 0)) return false;
    scale(n - i, 1 / sqrt(load<f64>(row)), row);
    memory.fill(at(s, i * n), 0, i * 8);
  }
  return true;
}
