// Drawing fibres, one mode's index at a time. `edges` are the size + 1 running sums of a mode's probabilities, from 0 to 1.
// A fibre is named by an f64 offset, in which the mode's index is ⌊offset / stride⌋ mod size.

import { at } from "./vector";

export function indexIn(offset: f64, size: i32, stride: f64): i32 {
  return <i32>((<i64>offset / <i64>stride) % size);
}

/**
 * Adds to each offset the index between whose edges its draw lies, and stretches that interval to [0, 1). Uniform draws
 * thus stay uniform for the next mode.
 */
export function pickIndices(count: i32, draws: usize, size: i32, stride: f64, edges: usize, offsets: usize): void {
  for (let j = 0; j < count; j++) {
    const draw = load<f64>(at(draws, j));
    let index = 0;
    for (let left = size; left > 1; left -= left >> 1) {
      const middle = index + (left >> 1);
      index = select(middle, index, load<f64>(at(edges, middle)) <= draw);
    }
    const edge = load<f64>(at(edges, index));
    store<f64>(at(draws, j), (draw - edge) / (load<f64>(at(edges, index), 8) - edge));
    store<f64>(at(offsets, j), load<f64>(at(offsets, j)) + <f64>index * stride);
  }
}

/** Divides each weight by the probability of its offset's index. */
export function divideByProbabilities(
  count: i32,
  offsets: usize,
  size: i32,
  stride: f64,
  edges: usize,
  weights: usize,
): void {
  for (let j = 0; j < count; j++) {
    const edge = at(edges, indexIn(load<f64>(at(offsets, j)), size, stride));
    store<f64>(at(weights, j), load<f64>(at(weights, j)) / (load<f64>(edge, 8) - load<f64>(edge)));
  }
}

/** Drops the repeats among ascending offsets, and writes what share of them each one was. Returns how many are left. */
export function tallyOffsets(count: i32, offsets: usize, shares: usize): i32 {
  let kept = 0;
  for (let j = 0, end = 1; j < count; j = end++, kept++) {
    const offset = load<f64>(at(offsets, j));
    while (end < count && load<f64>(at(offsets, end)) == offset) end++;
    store<f64>(at(offsets, kept), offset);
    store<f64>(at(shares, kept), <f64>(end - j) / count);
  }
  return kept;
}
