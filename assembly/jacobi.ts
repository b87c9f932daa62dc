import { at, dot } from "./vector";

/** Convergence is quadratic; about ten sweeps is usual. */
const MAX_SWEEPS: i32 = 40;

function rotate(n: i32, x: usize, y: usize, cosine: f64, sine: f64): void {
  const c = f64x2.splat(cosine);
  const s = f64x2.splat(sine);
  for (; n >= 2; n -= 2, x += 16, y += 16) {
    const u = v128.load(x);
    const v = v128.load(y);
    v128.store(x, f64x2.sub(f64x2.mul(c, u), f64x2.mul(s, v)));
    v128.store(y, f64x2.add(f64x2.mul(s, u), f64x2.mul(c, v)));
  }
  if (n == 0) return;
  const u = load<f64>(x);
  store<f64>(x, cosine * u - sine * load<f64>(y));
  store<f64>(y, sine * u + cosine * load<f64>(y));
}

/**
 * One-sided Jacobi SVD: rotates the rows of the dense m × n matrix a until they are orthogonal, and gathers the rotations
 * in the m × m matrix u. Row i of u is then a left singular vector, and the norm of row i of a its singular value.
 */
export function orthogonalizeRows(m: i32, n: i32, a: usize, u: usize): void {
  memory.fill(u, 0, m * m * 8);
  for (let i = 0; i < m; i++) store<f64>(at(u, i * m + i), 1);
  const negligible = dot(m * n, a, a) * f64.EPSILON ** 4;
  for (let sweep = 0, rotated = true; rotated && sweep < MAX_SWEEPS; sweep++) {
    rotated = false;
    for (let i = 0; i < m; i++) {
      for (let j = i + 1; j < m; j++) {
        const x = at(a, i * n);
        const y = at(a, j * n);
        const xx = dot(n, x, x),
          yy = dot(n, y, y),
          xy = dot(n, x, y);
        if (min(xx, yy) <= negligible || abs(xy) <= 4 * f64.EPSILON * sqrt(xx) * sqrt(yy)) continue;
        const zeta = (yy - xx) / (2 * xy);
        const tangent = copysign(1.0, zeta) / (abs(zeta) + sqrt(1 + zeta * zeta));
        const cosine = 1 / sqrt(1 + tangent * tangent);
        rotate(n, x, y, cosine, cosine * tangent);
        rotate(m, at(u, i * m), at(u, j * m), cosine, cosine * tangent);
        rotated = true;
      }
    }
  }
}
