// A block of the product where B's columns can be read in place. The roles are swapped, so that B is never copied: its
// values are broadcast over vectors of A, and the sums are a block of Cᵀ.

import { entry, runFrom, tabulate } from "../layout";
import { addScatteredTile, tileRows, tileVectors } from "./microkernel";
import { b, columnLayout, fetchB, rowLayout } from "./operand";
import { packPanel } from "./pack";
import { bColumns, bRows, cRows, packedA, panelHeights, sums, SUMS_STRIDE } from "./workspace";

/** Columns of B taken together: whole tiles of any height, and at most MC. */
const WIDTH: i32 = 150;

/** Packs A as panels that are two or `tileVectors` vectors high. Returns their count. */
function packPanels<T>(m: i32, k: i32, alpha: f64, a: usize): i32 {
  const lanes = 16 / <i32>sizeof<T>();
  let panels = 0;
  for (let i = 0; i < m; panels++) {
    const left = (m - i + lanes - 1) / lanes;
    const height = lanes * (left <= 2 || (left == 4 && tileVectors == 3) ? 2 : tileVectors);
    store<i32>(panelHeights + panels * 4, height);
    packPanel<T>(i, height, k, alpha, a);
    i += height;
  }
  return panels;
}

/** Adds terms `first` to `first + count − 1` of k to the sums of n columns. The terms are adjacent in B. */
function addTerms<T>(panels: i32, k: i32, first: i32, count: i32, n: i32): void {
  const size = <i32>sizeof<T>();
  const from = b + entry(bRows, first);
  for (let j = 0; j < n; j += tileRows) {
    for (let panel = 0, i = 0; panel < panels; panel++) {
      const height = entry(panelHeights, panel);
      const vectors = packedA + (i * k + first * height) * size;
      inline.always(
        addScatteredTile<T>(
          (height * size) >> 4,
          count,
          from,
          bColumns + j * 4,
          vectors,
          sums + j * SUMS_STRIDE + i * size,
          first == 0,
        ),
      );
      i += height;
    }
  }
}

function putSums<T>(m: i32, n: i32, accumulate: bool, c: usize): void {
  const size = <i32>sizeof<T>(),
    lanes = 16 / size;
  for (let i = 0; i < m; i++) {
    let to = c + entry(cRows, i),
      from = sums + i * size,
      left = n;
    for (; left >= lanes; left -= lanes, to += 16, from += lanes * SUMS_STRIDE) {
      const column = gatherColumn<T>(from);
      v128.store(to, accumulate ? v128.add<T>(v128.load(to), column) : column);
    }
    for (; left > 0; left--, to += size, from += SUMS_STRIDE)
      store<T>(to, accumulate ? load<T>(to) + load<T>(from) : load<T>(from));
  }
}

/** One vector down a column of the sums. */
function gatherColumn<T>(from: usize): v128 {
  if (sizeof<T>() == 8) return v128.load64_lane(from, v128.load64_zero(from), 1, SUMS_STRIDE);
  const pair = v128.load32_lane(from, v128.load32_zero(from), 1, SUMS_STRIDE);
  return v128.load32_lane(from, v128.load32_lane(from, pair, 2, 2 * SUMS_STRIDE), 3, 3 * SUMS_STRIDE);
}

/** m × n entries of C ← (or +=) α times the tabulated m × k block of A, times B's rows from `first`. */
export function multiplyByColumns<T>(
  m: i32,
  n: i32,
  first: i32,
  k: i32,
  alpha: f64,
  a: usize,
  accumulate: bool,
  c: usize,
): void {
  const panels = packPanels<T>(m, k, alpha, a);
  for (let j = 0; j < n; j += WIDTH) {
    const width = min(WIDTH, n - j);
    tabulate(bColumns, columnLayout, j, width);
    fetchB(bRows, k, bColumns, width);
    for (let p = 0; p < k;) {
      const count = min(k - p, runFrom(rowLayout, first + p));
      addTerms<T>(panels, k, p, count, width);
      p += count;
    }
    putSums<T>(m, width, accumulate, c + j * sizeof<T>());
  }
}
