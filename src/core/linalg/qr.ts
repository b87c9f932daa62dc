// The kernels work on column-major matrices, which are the transposes of dense tensors. So Q and R are returned as
// transposed views, and a matrix is copied fastest when it is one too.

import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";
import { clone } from "./copy";
import { empty, narrow, transpose, type Tensor } from "./tensor";

/** A = Q·R for an m × n matrix: Q is m × k with orthonormal columns, R is k × n upper triangular, k = min(m, n). */
export function qr(a: Tensor): { q: Tensor; r: Tensor } {
  const [m, n] = a.shape;
  const k = Math.min(m, n);
  const [q, r] = [empty([k, m]), empty([n, k])];
  using _ = scope();
  const { factored, tau, scratch } = prepare(a);
  kernels.factorQr(m, n, factored, tau, scratch);
  kernels.formR(m, n, k, factored, r.address);
  kernels.formQ(m, k, factored, tau, q.address, scratch);
  return { q: transpose(q), r: transpose(r) };
}

/** Orthonormal columns that span A's, leaving out directions smaller than `tolerance` times the largest column. */
export function rangeBasis(a: Tensor, tolerance: number): Tensor {
  const [m, n] = a.shape;
  const q = empty([Math.min(m, n), m]);
  using _ = scope();
  const { factored, tau, scratch } = prepare(a);
  const rank = kernels.factorPivotedQr(m, n, factored, tau, tolerance, scratch);
  kernels.formQ(m, rank, factored, tau, q.address, scratch);
  return transpose(narrow(q, 0, 0, rank));
}

function prepare(a: Tensor): Record<"factored" | "tau" | "scratch", number> {
  const [m, n] = a.shape;
  return {
    factored: clone(transpose(a)).address,
    tau: empty([Math.min(m, n)]).address,
    scratch: empty([kernels.qrScratchEntries(m, n)]).address,
  };
}
