// The known entries of a matrix, listed row by row in quads. A row's last quad is filled up with entries of value 0 in
// a spare column, one past the last.
//
//   quads    u16 for each row: how many quads it has
//   indices  u16 for each entry: its column
//   values   f64 for each entry

import { multiplyAdd } from "./arithmetic";
import { at, laneSum } from "./vector";

/** A fixed number below 2³² for each key, by the finaliser of MurmurHash3. */
function draw(key: u32): i64 {
  key = (key ^ (key >> 16)) * 0x85ebca6b;
  key = (key ^ (key >> 13)) * 0xc2b2ae35;
  return key ^ (key >> 16);
}

/**
 * Lists the entries of the dense matrix x that are not NaN, and whose draw over 2³² is in [low, high). An entry's key is the sum
 * of its row's and its column's u32. The lists need room for rows·(columns + 4) entries.
 * Writes two f64 to `out`: how many entries were found, and how many were written.
 */
// prettier-ignore
export function listKnown(
  rows: i32, columns: i32, x: usize,
  rowKeys: usize, columnKeys: usize, low: f64, high: f64,
  quads: usize, indices: usize, values: usize, out: usize,
): void {
  const lowest = <i64>(low * 4294967296.0), past = <i64>(high * 4294967296.0);
  let found = 0, end = 0;
  for (let row = 0; row < rows; row++, x = at(x, columns)) {
    const first = end;
    // Each candidate is written and then kept or overwritten, since a branch on it would often be mispredicted.
    for (let column = 0; column < columns; column++) {
      store<u16>(indices + 2 * end, column);
      end += i32(load<u64>(at(x, column)) << 1 <= reinterpret<u64>(f64.POSITIVE_INFINITY) << 1); // Not NaN.
    }
    if (high - low < 1) {
      const candidates = end;
      end = first;
      for (let entry = first; entry < candidates; entry++) {
        const column = <i32>load<u16>(indices + 2 * entry);
        const chance = draw(load<u32>(rowKeys + 4 * row) + load<u32>(columnKeys + 4 * column));
        store<u16>(indices + 2 * end, column);
        end += i32(chance >= lowest) & i32(chance < past);
      }
    }
    found += end - first;
    for (let entry = first; entry < end; entry++) store<f64>(at(values, entry), load<f64>(at(x, load<u16>(indices + 2 * entry))));
    for (; end % 4 != 0; end++) {
      store<u16>(indices + 2 * end, columns);
      store<f64>(at(values, end), 0);
    }
    store<u16>(quads + 2 * row, (end - first) / 4);
  }
  store<f64>(out, found);
  store<f64>(out, end, 8);
}

/** Sets to NaN each entry of x whose draw, made as in `listKnown`, is outside [low, high). */
// prettier-ignore
export function keepDrawn(rows: i32, columns: i32, x: usize, rowKeys: usize, columnKeys: usize, low: f64, high: f64): void {
  const lowest = <i64>(low * 4294967296.0), past = <i64>(high * 4294967296.0);
  for (let row = 0; row < rows; row++, x = at(x, columns))
    for (let column = 0; column < columns; column++) {
      const chance = draw(load<u32>(rowKeys + 4 * row) + load<u32>(columnKeys + 4 * column));
      if (chance < lowest || chance >= past) store<f64>(at(x, column), NaN);
    }
}

const ZEROS: usize = memory.data(32, 16);

function laneSums(first: v128, second: v128): v128 {
  return f64x2.add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
}

function addTo(target: usize, factor: v128, pair: v128): void {
  v128.store(target, multiplyAdd<f64>(factor, pair, v128.load(target)));
}

/**
 * Visits the residuals r[p, q] = x[p, q] − u[p]·v[q] at the listed entries. With `values` at address 0, x is 0.
 * Updates two f64 at `out`: the sum of squares and, if no gradient is wanted, the largest magnitude.
 *
 *   u          rows × width, for an even width
 *   v          (columns + 1) × width, with zeros in the spare column's row
 *   uGradient  as u, or address 0. It gains r·v
 *   vGradient  as v, or address 0. It gains rᵀ·u
 */
// prettier-ignore
export function visitResiduals(
  rows: i32, width: i32, u: usize, v: usize,
  quads: usize, indices: usize, values: usize,
  uGradient: usize, vGradient: usize, out: usize,
): void {
  const bytes = <usize>width * 8;
  const valueStep: usize = values ? 32 : 0;
  if (!values) values = ZEROS;
  let squares = v128.load64_zero(out), largest = v128.load64_zero(out, 8);
  for (let row = 0; row < rows; row++) {
    const first = u + <usize>row * bytes, end = first + bytes;
    for (let left = <i32>load<u16>(quads + 2 * row); left > 0; left--, indices += 8, values += valueStep) {
      // Offsets from an entry of u's row to the same entry of four rows of v.
      const v0 = v - first + bytes * load<u16>(indices), v1 = v - first + bytes * load<u16>(indices, 2);
      const v2 = v - first + bytes * load<u16>(indices, 4), v3 = v - first + bytes * load<u16>(indices, 6);
      let s0 = f64x2(0, 0), s1 = s0, s2 = s0, s3 = s0;
      let p = first;
      do {
        const pair = v128.load(p);
        s0 = multiplyAdd<f64>(pair, v128.load(p + v0), s0);
        s1 = multiplyAdd<f64>(pair, v128.load(p + v1), s1);
        s2 = multiplyAdd<f64>(pair, v128.load(p + v2), s2);
        s3 = multiplyAdd<f64>(pair, v128.load(p + v3), s3);
      } while ((p += 16) < end);

      const r01 = f64x2.sub(v128.load(values), laneSums(s0, s1)), r23 = f64x2.sub(v128.load(values, 16), laneSums(s2, s3));
      squares = f64x2.add(squares, multiplyAdd<f64>(r01, r01, f64x2.mul(r23, r23)));
      const r0 = v128.shuffle<f64>(r01, r01, 0, 0), r1 = v128.shuffle<f64>(r01, r01, 1, 1);
      const r2 = v128.shuffle<f64>(r23, r23, 0, 0), r3 = v128.shuffle<f64>(r23, r23, 1, 1);
      p = first;
      if (uGradient) {
        const toGradient = uGradient - u;
        do {
          const early = multiplyAdd<f64>(r0, v128.load(p + v0), f64x2.mul(r1, v128.load(p + v1)));
          const late = multiplyAdd<f64>(r2, v128.load(p + v2), multiplyAdd<f64>(r3, v128.load(p + v3), early));
          v128.store(p + toGradient, f64x2.add(v128.load(p + toGradient), late));
        } while ((p += 16) < end);
      } else if (vGradient) {
        const g0 = v0 + vGradient - v, g1 = v1 + vGradient - v, g2 = v2 + vGradient - v, g3 = v3 + vGradient - v;
        do {
          const pair = v128.load(p);
          addTo(p + g0, r0, pair);
          addTo(p + g1, r1, pair);
          addTo(p + g2, r2, pair);
          addTo(p + g3, r3, pair);
        } while ((p += 16) < end);
      } else largest = f64x2.pmax(largest, f64x2.pmax(f64x2.abs(r01), f64x2.abs(r23)));
    }
  }
  store<f64>(out, laneSum(squares));
  store<f64>(out, max(f64x2.extract_lane(largest, 0), f64x2.extract_lane(largest, 1)), 8);
}
