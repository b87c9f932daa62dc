// Tensors of about 32 digits: the first axis has two entries, whose sum is the value.

import { roundUp } from "../../base/numbers";
import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";
import { clone, copyInto } from "./copy";
import { empty, item, narrow, zeros, type Tensor } from "./tensor";

/** A float64 tensor, exactly. */
export function doubled(x: Tensor): Tensor {
  const pair = zeros([2, ...x.shape]);
  copyInto(item(pair, 0), x);
  return pair;
}

/** The product of two such matrices. */
export function multiplyDoubled(a: Tensor, b: Tensor): Tensor {
  const [[, m, k], n] = [a.shape, b.shape[2]];
  const result = empty([2, m, n]);
  using _ = scope();
  const [right, sums] = [k, m].map((rows) => zeros([2, rows, roundUp(n, 2)]));
  copyInto(narrow(right, 2, 0, n), b);
  kernels.addDoubleProduct(m, sums.shape[2], k, clone(a).address, right.address, sums.address);
  copyInto(result, narrow(sums, 2, 0, n));
  return result;
}
