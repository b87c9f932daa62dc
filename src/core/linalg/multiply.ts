import { freeTo, heapTop } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { dtypeCode, kernels } from "../../runtime/kernels";
import { splitAmongThreads } from "../../runtime/runtime";
import { shareOf, threadsWorth } from "./columns";
import { layoutOf } from "./layout";
import { empty, sizeOf, type Tensor } from "./tensor";

export interface ProductOptions {
  /** Adds the product to the target. */
  accumulate?: boolean;
  /** Changes the product's sign. */
  negate?: boolean;
  /** Multiplies the right operand as it is read, to keep huge or tiny entries in range. */
  scale?: number;
}

function sizeOfAxes({ shape }: Tensor, from: number, to: number): number {
  let size = 1;
  for (let axis = from; axis < to; axis++) size *= shape[axis];
  return size;
}

interface Product {
  target: Tensor;
  left: Tensor;
  right: Tensor;
  depth: number;
  options: ProductOptions;
}

function multiplyHere({ target, left, right, depth, options }: Product): void {
  const mark = heapTop();
  const free = left.shape.length - depth;
  const m = sizeOfAxes(left, 0, free);
  const n = sizeOfAxes(right, depth, right.shape.length);
  const k = sizeOfAxes(left, free, left.shape.length);
  // prettier-ignore
  kernels.contract(
    target.dtype === "float32", m, n, k,
    options.negate ? -1 : 1, left.address, layoutOf(left, 0, free), layoutOf(left, free, left.shape.length),
    dtypeCode(right.dtype), options.scale ?? 1, right.address,
    layoutOf(right, 0, depth), layoutOf(right, depth, right.shape.length),
    options.accumulate ?? false, target.address, layoutOf(target, 0, free),
  );
  freeTo(mark);
}

const multiplyShare = defineJob("multiplyShare", (product: Product & { tasks: number }, task) => {
  const { left, depth, tasks } = product;
  const right = shareOf(product.right, depth, task, tasks);
  if (right)
    multiplyHere({ ...product, right, target: shareOf(product.target, left.shape.length - depth, task, tasks)! });
});

/**
 * target ← the contraction of left's last `depth` axes with right's first, in the target's precision.
 * `left` is float64 and `right` of any dtype. The target's axes are left's others and then right's, axis for axis.
 * Right's are dense in it.
 */
export function multiplyInto(
  target: Tensor,
  left: Tensor,
  right: Tensor,
  depth = 1,
  options: ProductOptions = {},
): void {
  const product = { target, left, right, depth, options };
  const threads = threadsWorth(sizeOf(left) * sizeOfAxes(right, depth, right.shape.length));
  if (threads > 1 && right.shape.length > depth) splitAmongThreads(multiplyShare, threads, product);
  else multiplyHere(product);
}

/** NumPy's `tensordot(left, right, depth)`: with two matrices, their product. */
export function multiply(left: Tensor, right: Tensor, depth = 1): Tensor {
  const target = empty([...left.shape.slice(0, left.shape.length - depth), ...right.shape.slice(depth)]);
  multiplyInto(target, left, right, depth);
  return target;
}
