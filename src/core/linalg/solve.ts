// Solvers for A·X = B with many right-hand sides. All return the minimum-norm solution when A is numerically singular.

import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels, type Kernels } from "../../runtime/kernels";
import { splitAmongThreads } from "../../runtime/runtime";
import { shareOf, threadsWorth } from "./columns";
import { clone } from "./copy";
import { multiply, multiplyInto } from "./multiply";
import { qr, rangeBasis } from "./qr";
import { gaussian, Purpose } from "./random";
import { fromValues, narrow, sizeOf, slice, transpose, valuesOf, zeros, type Tensor } from "./tensor";
import { scaleBy, squaredNorm } from "./vector";

function substituteHere(l: Tensor, b: Tensor): void {
  kernels.solveLower(l.shape[0], l.address, l.strides[0], l.strides[1], b.shape[1], b.address, b.strides[0]);
}

const substituteShare = defineJob("substituteShare", (args: { l: Tensor; b: Tensor; tasks: number }, task) => {
  // The kernel rounds the columns after the last whole four in another way.
  const columns = shareOf(args.b, 1, task, args.tasks, 4);
  if (columns) substituteHere(args.l, columns);
});

/** B ← L⁻¹·B, for a lower triangular view L. */
export function substituteForward(l: Tensor, b: Tensor): void {
  const threads = Math.min(threadsWorth((l.shape[0] * sizeOf(b)) / 2), b.shape[1] >> 4);
  if (threads > 1) splitAmongThreads(substituteShare, threads, { l, b });
  else substituteHere(l, b);
}

/** B ← U⁻¹·B, for an upper triangular view U: read backwards, it is lower triangular. */
export function substituteBack(u: Tensor, b: Tensor): void {
  const n = u.shape[0];
  const reverse = (matrix: Tensor, axis: number): Tensor => narrow(matrix, axis, n - 1, n, -1);
  substituteForward(reverse(reverse(u, 0), 1), reverse(b, 0));
}

/** The rows that Cholesky's method eliminates one by one, between two products. */
const PANEL = 16;

/** The upper triangular U of S = UᵀU, unless S is clearly not positive definite. */
export function cholesky(s: Tensor): Tensor | undefined {
  const [u, n] = [clone(s), s.shape[0]];
  for (let first = 0; first < n; first += PANEL) {
    const count = Math.min(PANEL, n - first);
    if (first > 0) {
      const above = slice(u, { start: [0, first], shape: [first, n - first] });
      const panel = slice(u, { start: [first, first], shape: [count, n - first] });
      multiplyInto(panel, transpose(narrow(above, 1, 0, count)), above, 1, { accumulate: true, negate: true });
    }
    if (!kernels.eliminateRows(n, u.address, first, count)) return undefined;
  }
  return u;
}

const PROBES = 4;
/** The longest run of the probes' stream that has been drawn, for each instance of the kernels. */
const drawn = new WeakMap<Kernels, Float64Array>();

/** Gaussian columns of n rows, the same in every call. Drawing them takes longer than a small solve, so they are kept. */
function probesFor(n: number): Tensor {
  const known = drawn.get(kernels);
  if (known && known.length >= n * PROBES) return fromValues([n, PROBES], known.subarray(0, n * PROBES));
  const probes = gaussian([n, PROBES], { seed: 0, purpose: Purpose.Probe, index: 0 });
  drawn.set(kernels, valuesOf(probes).slice());
  return probes;
}

/** Estimates ‖U‖_F / σ_min of a square upper triangle by inverse iteration, from below. Infinite if U is singular. */
export function conditionOf(u: Tensor): number {
  using _ = scope();
  const probes = probesFor(u.shape[0]);
  const renormalize = (): number => {
    const norm = Math.sqrt(squaredNorm(probes));
    scaleBy(probes, 1 / norm);
    return norm;
  };
  substituteBack(u, probes);
  renormalize();
  substituteForward(transpose(u), probes);
  renormalize();
  substituteBack(u, probes);
  return renormalize() * Math.sqrt(squaredNorm(clone(u))) || Infinity;
}

/** The least squares solution of least norm, by a complete orthogonal decomposition cut off at a relative `tolerance`. */
export function solveMinimumNorm(a: Tensor, b: Tensor, tolerance: number): Tensor {
  const x = zeros([a.shape[1], b.shape[1]]);
  using _ = scope();
  const basis = transpose(rangeBasis(a, tolerance)); // A ≈ basisᵀ·Uᵀ·Zᵀ
  if (basis.shape[0] === 0) return x;
  const { q: z, r: u } = qr(transpose(multiply(basis, a)));
  const coordinates = multiply(basis, b);
  substituteForward(transpose(u), coordinates);
  multiplyInto(x, z, coordinates);
  return x;
}

/** What rounding leaves of a zero singular value in a matrix of n columns, relative to the largest. */
const roundingLevel = (n: number): number => Math.max(n, 16) * Number.EPSILON;

/** Solves R·X = B for an upper triangular or trapezoidal R. */
export function solveTriangular(r: Tensor, b: Tensor): Tensor {
  const [rows, n] = r.shape;
  if (rows < n || conditionOf(r) * roundingLevel(n) > 1) return solveMinimumNorm(r, b, roundingLevel(n));
  const x = clone(b);
  substituteBack(r, x);
  return x;
}

export interface SymmetricSolver {
  /** An estimate of S's condition number. */
  condition: number;
  solve(b: Tensor): Tensor;
}

/** Factors a positive semidefinite S. Cholesky often succeeds on a singular matrix, so its condition decides. */
export function factorSymmetric(s: Tensor): SymmetricSolver {
  const tolerance = roundingLevel(s.shape[0]);
  const u = cholesky(s);
  const condition = u ? conditionOf(u) ** 2 : Infinity;
  const solve = (b: Tensor): Tensor => {
    if (!u || condition * tolerance > 1) return solveMinimumNorm(s, b, tolerance);
    const x = clone(b);
    substituteForward(transpose(u), x);
    substituteBack(u, x);
    return x;
  };
  return { condition, solve };
}
