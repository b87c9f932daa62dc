// Rows of a core's design matrix: for each fibre, the product of the slices that it picks of all other cores.

import { multiplyAdd } from "./arithmetic";
import { indexIn } from "./draw";
import { at } from "./vector";

/** A dense left × size × right core, whose index in a fibre's offset is ⌊offset / stride⌋ mod size. */
@unmanaged
class Factor {
  address: f64;
  left: f64;
  size: f64;
  right: f64;
  stride: f64;
}

function sliceAt(factor: Factor, offset: f64): usize {
  return at(<usize>factor.address, indexIn(offset, <i32>factor.size, factor.stride) * <i32>factor.right);
}

/** C ← A·B, in tiles of 2 × 6. It may read five entries past B's rows, and fills C up to whole tiles. */
// prettier-ignore
function multiplySmall(m: i32, n: i32, k: i32, a: usize, ldA: i32, b: usize, ldB: i32, c: usize, ldC: i32): void {
  for (let i = 0; i < m; i += 2, a = at(a, 2 * ldA), c = at(c, 2 * ldC)) {
    const below = at(0, i + 1 < m ? ldA : 0), step = at(0, ldB), end = at(a, k);
    for (let j = 0; j < n; j += 6) {
      let c00 = f64x2(0, 0), c01 = c00, c02 = c00, c10 = c00, c11 = c00, c12 = c00;
      for (let value = a, row = at(b, j); value < end; value += 8, row += step) {
        const b0 = v128.load(row), b1 = v128.load(row, 16), b2 = v128.load(row, 32);
        const x = v128.load64_splat(value), y = v128.load64_splat(value + below);
        c00 = multiplyAdd<f64>(x, b0, c00); c01 = multiplyAdd<f64>(x, b1, c01); c02 = multiplyAdd<f64>(x, b2, c02);
        c10 = multiplyAdd<f64>(y, b0, c10); c11 = multiplyAdd<f64>(y, b1, c11); c12 = multiplyAdd<f64>(y, b2, c12);
      }
      const upper = at(c, j), lower = at(upper, ldC);
      v128.store(upper, c00); v128.store(upper, c01, 16); v128.store(upper, c02, 32);
      v128.store(lower, c10); v128.store(lower, c11, 16); v128.store(lower, c12, 32);
    }
  }
}

/**
 * out[j] ← the transposed product of the slices that offsets[j] picks of `length` ≥ 1 cores, for each of `count` f64 offsets.
 *
 *   factors  five f64 for each core, as in `Factor`
 *   scratch  2 × (the first core's left + 1) × ld, where ld is at least 5 more than any core's right
 *   out      count × the last core's right × the first one's left, dense
 */
// prettier-ignore
export function multiplyFibreSlices(
  count: i32, offsets: usize, length: i32, factors: usize, scratch: usize, ld: i32, out: usize,
): void {
  const first = changetype<Factor>(factors), rows = <i32>first.left;
  for (let j = 0; j < count; j++) {
    const offset = load<f64>(at(offsets, j));
    let product = sliceAt(first, offset), columns = <i32>first.right, rowStep = <i32>first.size * columns;
    for (let n = 1; n < length; n++) {
      const next = changetype<Factor>(factors + n * offsetof<Factor>());
      const right = <i32>next.right, to = at(scratch, (n & 1) * (rows + 1) * ld);
      multiplySmall(rows, right, columns, product, rowStep, sliceAt(next, offset), <i32>next.size * right, to, ld);
      product = to;
      columns = right;
      rowStep = ld;
    }
    for (let column = 0; column < columns; column++)
      for (let row = 0; row < rows; row++, out += 8) store<f64>(out, load<f64>(at(product, row * rowStep + column)));
  }
}
