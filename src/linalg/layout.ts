import { ITEM_BYTES } from "../base/dtype";
import { allocateWords } from "../runtime/heap";
import type { Tensor } from "./tensor";

/**
 * Writes a layout (see assembly/layout.ts) of axes `from` to `to` − 1 for each tensor, and returns their addresses.
 * The tensors agree in those axes' sizes. Axes that are adjacent in all of them are fused, which makes runs long.
 */
export function layouts(tensors: readonly Tensor[], from: number, to: number): number[] {
  const { shape } = tensors[0];
  const fused: { size: number; axis: number }[] = [];
  for (let axis = to - 1; axis >= from; axis--) {
    if (shape[axis] === 1) continue;
    const last = fused.at(-1);
    if (last && tensors.every(({ strides }) => strides[axis] === strides[last.axis] * last.size))
      last.size *= shape[axis];
    else fused.push({ size: shape[axis], axis });
  }
  return tensors.map(({ dtype, strides }) => {
    const words: number[] = [];
    for (const { size, axis } of fused) words.push(size, strides[axis] * ITEM_BYTES[dtype]);
    return allocateWords(words.length ? words : [1, 0]);
  });
}
