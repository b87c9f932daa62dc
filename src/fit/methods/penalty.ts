import { copyInto } from "../../linalg/copy";
import { identity, narrow, zeros, type Tensor } from "../../linalg/tensor";

/** A with λ·I below it. Least squares on that penalises λ²‖x‖², without forming a λ² that rounding could lose. */
export function withPenalty(a: Tensor, lambda: number): Tensor {
  const [rows, columns] = a.shape;
  const stacked = zeros([rows + columns, columns]);
  copyInto(narrow(stacked, 0, 0, rows), a);
  copyInto(narrow(stacked, 0, rows, columns), identity(columns), lambda);
  return stacked;
}
