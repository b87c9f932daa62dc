// A block of the product where B's rows are contiguous, or nothing is: A's values are broadcast over vectors of B.

import { axisSize, axisStride, entry, runFrom, tabulate } from "../layout";
import { addPackedTile, tileRows, tileVectors } from "./microkernel";
import { b, columnLayout, convertB, fetchB, isReadable, isTransposed, rowLayout } from "./operand";
import { packPanel } from "./pack";
import {
  bColumns,
  blockCount,
  bRows,
  cRows,
  evenBlock,
  KS,
  NC,
  packedA,
  panelHeights,
  strip,
  STRIP_ROW,
  sums,
  SUMS_STRIDE,
} from "./workspace";

/** Fewer terms than this are not worth a call of the micro-kernel. */
const FEWEST_TERMS: i32 = 12;

/** Packs A as panels of nearly equal height, since a low tile is slow. Returns their count. */
function packPanels<T>(m: i32, k: i32, alpha: f64, a: usize): i32 {
  const panels = blockCount(m, tileRows);
  for (let panel = 0, i = 0; panel < panels; panel++) {
    const height = blockCount(m - i, panels - panel);
    store<i32>(panelHeights + panel * 4, height);
    packPanel<T>(i, height, k, alpha, a);
    i += height;
  }
  return panels;
}

/** Adds terms `first` to `first + count − 1` of k to the sums from `to` on, from rows of B that are `bytes` long. */
function addTerms<T>(panels: i32, k: i32, first: i32, count: i32, from: usize, step: i32, bytes: i32, to: usize): void {
  for (let at = 0; at < bytes; at += 16 * tileVectors) {
    for (let panel = 0, i = 0; panel < panels; panel++) {
      const height = entry(panelHeights, panel);
      const values = packedA + (i * k + first * height) * sizeof<T>();
      inline.always(addPackedTile<T>(height, count, values, from + at, step, to + i * SUMS_STRIDE + at, first == 0));
      i += height;
    }
  }
}

function putSums<T>(m: i32, n: i32, accumulate: bool, c: usize): void {
  const bytes = n * <i32>sizeof<T>();
  for (let i = 0, from = sums; i < m; i++, from += SUMS_STRIDE) {
    const to = c + entry(cRows, i);
    let at = 0;
    if (accumulate)
      for (; at + 16 <= bytes; at += 16) v128.store(to + at, v128.add<T>(v128.load(to + at), v128.load(from + at)));
    else for (; at + 16 <= bytes; at += 16) v128.store(to + at, v128.load(from + at));
    for (; at < bytes; at += <i32>sizeof<T>())
      store<T>(to + at, accumulate ? load<T>(to + at) + load<T>(from + at) : load<T>(from + at));
  }
}

/** Whether `count` rows, `stride` bytes apart, would evict one another from L1, whose sets repeat every 4096 bytes. */
function collide(count: i32, stride: i32): bool {
  return count * min(stride & -stride, 4096) > 6 * 4096;
}

/** m × n entries of C ← (or +=) α times the tabulated m × k block of A, times B's rows from `first`. */
// prettier-ignore
export function multiplyByRows<T>(m: i32, n: i32, first: i32, k: i32, alpha: f64, a: usize, accumulate: bool, c: usize): void {
  const size = <i32>sizeof<T>(), stripColumns = STRIP_ROW / size, step = axisStride(rowLayout, 0);
  const panels = packPanels<T>(m, k, alpha, a);
  const ks = evenBlock(k, KS, 16);
  const isInPlace = isReadable<T>(columnLayout) && axisSize(rowLayout, 0) >= min(k, FEWEST_TERMS) && !collide(ks, step);

  for (let j = 0; j < n; ) {
    const left = isInPlace ? runFrom(columnLayout, j) : n - j;
    const width = min(left, isTransposed() ? stripColumns : evenBlock(left, NC, 48));
    tabulate(bColumns, columnLayout, j, width);
    if (isTransposed()) fetchB(bRows, k, bColumns, width);
    for (let p = 0; p < k; ) {
      const count = min(min(ks, k - p), isInPlace ? runFrom(rowLayout, first + p) : k);
      if (!isTransposed()) fetchB(bRows + p * 4, count, bColumns, width);
      if (isInPlace) {
        const from = b + entry(bRows, p) + entry(bColumns, 0);
        addTerms<T>(panels, k, p, count, from, step, width * size, sums);
      } else {
        for (let s = 0; s < width; s += stripColumns) {
          const columns = min(stripColumns, width - s);
          convertB<T>(bRows + p * 4, count, bColumns + s * 4, columns);
          addTerms<T>(panels, k, p, count, strip, STRIP_ROW, columns * size, sums + s * size);
        }
      }
      p += count;
    }
    putSums<T>(m, width, accumulate, c + j * size);
    j += width;
  }
}
