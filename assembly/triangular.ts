import { gemm } from "./gemm";
import { at, axpy, scale } from "./vector";

/** Rows solved by substitution between two GEMM updates. */
const NB: i32 = 16;

/**
 * B ← L⁻¹·B. Strides count entries; negate them all, and start from the last row, to solve with an upper triangle.
 *
 *   L  n × n   lower triangular, entry (i, j) at i·rsL + j·csL; nothing above the diagonal is read
 *   B  n × columns, with contiguous rows ldB apart
 */
export function solveLower(n: i32, l: usize, rsL: i32, csL: i32, columns: i32, b: usize, ldB: i32): void {
  for (let first = 0; first < n; first += NB) {
    const end = min(first + NB, n);
    gemm(end - first, columns, first, -1, at(l, first * rsL), rsL, csL, b, ldB, 1, true, at(b, first * ldB), ldB);
    for (let i = first; i < end; i++) {
      for (let j = first; j < i; j++)
        axpy(columns, -load<f64>(at(l, i * rsL + j * csL)), at(b, j * ldB), at(b, i * ldB));
      scale(columns, 1 / load<f64>(at(l, i * (rsL + csL))), at(b, i * ldB));
    }
  }
}
