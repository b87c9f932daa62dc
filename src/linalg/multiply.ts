import { product } from "../base/numbers";
import { scope } from "../runtime/heap";
import { dtypeCode, kernels } from "../runtime/kernels";
import { layouts } from "./layout";
import { empty, type Tensor } from "./tensor";

export interface ProductOptions {
  /** Adds the product to the target. */
  accumulate?: boolean;
  /** Multiplies the right operand as it is read, to keep huge or tiny entries in range. */
  scale?: number;
}

/**
 * target ← the contraction of left's last `depth` axes with right's first, in the target's precision.
 * `left` is float64 and `right` of any dtype. The target's axes are left's others and then right's, which are dense.
 */
export function multiplyInto(
  target: Tensor,
  left: Tensor,
  right: Tensor,
  depth = 1,
  options: ProductOptions = {},
): void {
  using _ = scope();
  const free = left.shape.length - depth;
  const layout = (tensor: Tensor, from: number, to = tensor.shape.length): number => layouts([tensor], from, to)[0];
  const [m, n, k] = [left.shape.slice(0, free), right.shape.slice(depth), left.shape.slice(free)].map(product);
  // prettier-ignore
  kernels.contract(
    target.dtype === "float32", m, n, k,
    1, left.address, layout(left, 0, free), layout(left, free),
    dtypeCode(right.dtype), options.scale ?? 1, right.address, layout(right, 0, depth), layout(right, depth),
    options.accumulate ?? false, target.address, layout(target, 0, free),
  );
}

/** NumPy's `tensordot(left, right, depth)`: with two matrices, their product. */
export function multiply(left: Tensor, right: Tensor, depth = 1): Tensor {
  const target = empty([...left.shape.slice(0, left.shape.length - depth), ...right.shape.slice(depth)]);
  multiplyInto(target, left, right, depth);
  return target;
}

/** result[j] = matrices[j]·core[:, i, :], where i = ⌊indices[j] / divisor⌋ mod the core's size. All are dense. */
export function multiplySlices(result: Tensor, matrices: Tensor, core: Tensor, indices: Tensor, divisor: number): void {
  const [count, rows] = matrices.shape;
  const [left, size, right] = core.shape;
  kernels.multiplySlices(
    count,
    rows,
    matrices.address,
    left,
    size,
    right,
    core.address,
    indices.address,
    divisor,
    result.address,
  );
}
