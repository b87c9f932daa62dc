// The inner product of two rings of one shape (Yu and Li, section 3.4): the trace of the product of their Gram tensors.
// Where a ring's terms cancel, that loses twice the digits that they do, and is taken again with twice the digits.

import { maximum, minimum, sum } from "../../base/numbers";
import { modesFrom, type Core } from "../../base/ring";
import { copyInto } from "../linalg/copy";
import { doubled, multiplyDoubled } from "../linalg/double-double";
import { multiply } from "../linalg/multiply";
import { empty, filled, fromValues, identity, permute, reshape, valuesOf, type Tensor } from "../linalg/tensor";
import { normalize, scaleBy, trace } from "../linalg/vector";
import { scope } from "../../runtime/heap";
import { ceilingOf, exponentRange, toNumber, type Scaled } from "./exponents";
import { gramTensor } from "./gram";
import { level } from "./level";

export { toNumber };

/** A precision in which to take the product. */
interface Arithmetic {
  /** The float64 that hold one number. */
  parts: number;
  from(matrix: Tensor): Tensor;
  /** A dense matrix times the Gram tensor of two cores, which it may spoil. */
  timesGram(matrix: Tensor, g: Tensor, z: Tensor): Tensor;
  trace(matrix: Tensor): number;
}

const gramShape = (g: Tensor, z: Tensor): number[] => [g.shape[0] * z.shape[0], g.shape[2] * z.shape[2]];

/** Float64, with a factor moved from one ring's cores to the other's. That changes only how each term is rounded. */
const plain = (factor: number): Arithmetic => ({
  parts: 1,
  from: (matrix) => matrix,
  timesGram(matrix, g, z) {
    scaleBy(g, factor);
    scaleBy(z, 1 / factor);
    return multiply(matrix, reshape(gramTensor(g, z), gramShape(g, z)));
  },
  trace,
});

const DOUBLED: Arithmetic = {
  parts: 2,
  from: doubled,
  timesGram(matrix, g, z) {
    const gram = empty([2, g.shape[0], z.shape[0], g.shape[2], z.shape[2]]);
    {
      using _ = scope();
      const size = g.shape[1];
      const rows = reshape(doubled(permute(g, [0, 2, 1])), [2, g.shape[0] * g.shape[2], size]);
      const columns = reshape(doubled(permute(z, [1, 0, 2])), [2, size, z.shape[0] * z.shape[2]]);
      const product = reshape(multiplyDoubled(rows, columns), [2, g.shape[0], g.shape[2], z.shape[0], z.shape[2]]);
      copyInto(gram, permute(product, [0, 1, 3, 2, 4]));
    }
    return multiplyDoubled(matrix, reshape(gram, [2, ...gramShape(g, z)]));
  },
  trace(matrix) {
    const rows = matrix.shape[1];
    const diagonal = { ...matrix, shape: [2, 1, rows], strides: [rows * rows, 0, rows + 1] };
    const [high, low] = valuesOf(multiplyDoubled(diagonal, doubled(filled([rows, 1], 1))));
    return high + low;
  },
};

function traceOfGrams(a: readonly Core[], b: readonly Core[], arithmetic: Arithmetic): Scaled {
  using _ = scope();
  const pairs = a.map((core, n) => core.shape[0] * b[n].shape[0]);
  const first = pairs.indexOf(minimum(pairs));
  const storage = empty([arithmetic.parts, pairs[first], maximum(pairs)]);
  const keep = (matrix: Tensor): Tensor => {
    copyInto(reshape(storage, matrix.shape), matrix);
    return reshape(storage, matrix.shape);
  };

  let running: Tensor | undefined;
  let exponent = 0;
  for (const n of modesFrom(first, a.length, a.length)) {
    using _ = scope();
    const [g, z] = [a[n], b[n]].map(({ shape, data }) => fromValues(shape, data));
    exponent += normalize(g) + normalize(z);
    running = keep(arithmetic.timesGram(running ?? keep(arithmetic.from(identity(pairs[first]))), g, z));
    exponent += normalize(running);
  }
  return { value: arithmetic.trace(running!), exponent };
}

/** Two roundings of a product that agree to this share are both right. */
const AGREEMENT = 1e-11;

/** Cores whose exponents span less than this, all together, lose no product of slices to underflow. */
const NARROW = 400;

const isNarrow = (cores: readonly Core[]): boolean =>
  sum(cores.map(exponentRange).map(({ least, greatest }) => greatest - least)) < NARROW;

function slicePeaks({ shape: [, size, right], data }: Core): number[] {
  const peaks = new Float64Array(size);
  data.forEach((value, at) => {
    const i = Math.floor(at / right) % size;
    peaks[i] = Math.max(peaks[i], Math.abs(value));
  });
  return [...peaks].map(ceilingOf);
}

/** Exponents that bring a's slices halfway to b's. A slice that is negligible in its own ring may meet a huge one. */
const halfway = (a: readonly Core[], b: readonly Core[]): number[][] =>
  a.map((core, n) => {
    const others = slicePeaks(b[n]);
    return slicePeaks(core).map((own, i) =>
      own + others[i] > -Infinity ? Math.trunc((others[i] - own) / 2) : -Infinity,
    );
  });

/** Right to about 1e-11 of itself, or to 1e-32 of the product of the rings' terms if that is more. */
export function scaledInnerProduct(a: readonly Core[], b: readonly Core[]): Scaled {
  const sharesSlices = a !== b && !(isNarrow(a) && isNarrow(b));
  const x = level(a, sharesSlices ? halfway(a, b) : undefined);
  const y = a === b ? x : level(b, sharesSlices ? halfway(b, a) : undefined);
  const [one, other] = [1, 1 + 1 / Math.PI].map((factor) => traceOfGrams(x.cores, y.cores, plain(factor)));
  const ratio = toNumber({ value: other.value / one.value, exponent: other.exponent - one.exponent });
  const { value, exponent } = Math.abs(ratio - 1) <= AGREEMENT ? one : traceOfGrams(x.cores, y.cores, DOUBLED);
  return { value, exponent: exponent + x.exponent + y.exponent };
}

export function scaledNorm(cores: readonly Core[]): Scaled {
  const { value, exponent } = scaledInnerProduct(cores, cores);
  const half = Math.floor(exponent / 2);
  return { value: Math.sqrt(Math.max(value, 0) * 2 ** (exponent - 2 * half)), exponent: half };
}
