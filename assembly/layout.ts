// A layout folds several axes of a tensor into one index. It is a list of i32 with at least one axis:
// each axis' size and byte stride, the fastest axis first.

export function axisSize(layout: usize, axis: i32): i32 {
  return load<i32>(layout + axis * 8);
}

export function axisStride(layout: usize, axis: i32): i32 {
  return load<i32>(layout + axis * 8, 4);
}

/** Writes a layout of one axis, 8 bytes long, and returns its address. */
export function plainLayout(layout: usize, size: i32, byteStride: i32): usize {
  store<i32>(layout, size);
  store<i32>(layout, byteStride, 4);
  return layout;
}

/** The byte offset of one index. */
export function offsetOf(layout: usize, index: i32): i32 {
  let offset = 0;
  for (let axis = 0; index > 0; axis++) {
    offset += (index % axisSize(layout, axis)) * axisStride(layout, axis);
    index /= axisSize(layout, axis);
  }
  return offset;
}

/** Lets a table be read in whole tiles. */
export const PADDING: i32 = 16;

/** Tabulates the byte offsets of `count` indices from `first`, then repeats the last PADDING times. */
export function tabulate(table: usize, layout: usize, first: i32, count: i32): void {
  const size = axisSize(layout, 0);
  const stride = axisStride(layout, 0);
  let done = 0;
  while (done < count) {
    const runEnd = min(count, done + size - ((first + done) % size));
    for (let offset = offsetOf(layout, first + done); done < runEnd; done++, offset += stride) {
      store<i32>(table + done * 4, offset);
    }
  }
  for (; done < count + PADDING; done++) store<i32>(table + done * 4, entry(table, count - 1));
}

export function entry(table: usize, index: i32): i32 {
  return load<i32>(table + index * 4);
}

/** How many indices, from `index` on, follow one another along the fastest axis. */
export function runFrom(layout: usize, index: i32): i32 {
  return axisSize(layout, 0) - (index % axisSize(layout, 0));
}
