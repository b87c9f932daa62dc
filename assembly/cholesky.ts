import { gemm } from "./gemm";
import { at, axpy, scale } from "./vector";

/** Rows eliminated one by one between two GEMM updates. */
const NB: i32 = 16;

/**
 * Overwrites the dense, symmetric n × n matrix s with the upper triangular, row-major U of S = UᵀU.
 * Returns false, with s spoilt, at a pivot that is not positive. Success does not show that S is regular.
 */
export function factorCholesky(n: i32, s: usize): bool {
  for (let first = 0; first < n; first += NB) {
    const end = min(first + NB, n);
    const above = at(s, first);
    gemm(end - first, n - first, first, -1, above, 1, n, above, n, 1, true, at(s, first * n + first), n);
    for (let i = first; i < end; i++) {
      const row = at(s, i * n + i);
      for (let j = first; j < i; j++) axpy(n - i, -load<f64>(at(s, j * n + i)), at(s, j * n + i), row);
      if (!(load<f64>(row) > 0)) return false;
      scale(n - i, 1 / sqrt(load<f64>(row)), row);
      memory.fill(at(s, i * n), 0, i * 8);
    }
  }
  return true;
}
