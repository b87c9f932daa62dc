import { ITEM_BYTES } from "../../base/dtype";
import { allocate, setWord } from "../../runtime/heap";
import type { Tensor } from "./tensor";

/**
 * Writes a layout (see assembly/layout.ts) of a tensor's axes `from` to `to` − 1, and returns its address. Adjacent axes
 * are fused, which makes runs long. With a `partner` of the same shape, they must be adjacent in that too.
 */
export function layoutOf({ dtype, shape, strides }: Tensor, from: number, to: number, partner?: Tensor): number {
  const address = allocate(8 * (to - from + 1));
  const others = partner ? partner.strides : strides;
  let next = address;
  for (let axis = to - 1; axis >= from;) {
    const fastest = axis--;
    let size = shape[fastest];
    if (size === 1) continue;
    for (; axis >= from; size *= shape[axis--]) {
      const isAdjacent = strides[axis] === strides[fastest] * size && others[axis] === others[fastest] * size;
      if (!isAdjacent && shape[axis] !== 1) break;
    }
    next = writeAxis(next, size, strides[fastest] * ITEM_BYTES[dtype]);
  }
  if (next === address) writeAxis(address, 1, 0);
  return address;
}

/** Returns the address of the next axis. */
function writeAxis(address: number, size: number, byteStride: number): number {
  setWord(address, size);
  setWord(address + 4, byteStride);
  return address + 8;
}
