// Rounds a ring's cores to integers, so that a given rise in its squared error costs few bits.
//
// An error E in a core's fibres adds ‖U·E‖² to the squared error, where UᵀU is the core's normal matrix. So the fibres
// are rounded from last to first, each making up for those before it (Babai's nearest plane), with steps of Δ/U[j, j].
// Every integer then adds the same error, and one Δ serves the whole ring.

import { range, sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { clone, copyInto } from "../linalg/copy";
import { multiplyInto } from "../linalg/multiply";
import { cholesky } from "../linalg/solve";
import { empty, item, narrow, sizeOf, valuesOf, type Tensor } from "../linalg/tensor";
import { scaleBy } from "../linalg/vector";
import { balance } from "../ring/balance";
import { toHeap, unknownsOf } from "../ring/chain";
import { mapNormalMatrices } from "../ring/gram";
import { scope } from "../../runtime/heap";
import { CosineTransform } from "../codec/cosine-transform";
import { encodeCores } from "../codec/file";
import { codeOf, stepOf, type QuantizedCore } from "../codec/quantized";

/** Zeros are so cheap that magnitudes are rounded up only from this fraction, and not from a half. */
const ROUND_UP = 0.62;
/** The largest integer that a file holds. */
const LARGEST = 2 ** 52;
/** The least share of its diagonal that is added to a normal matrix: what rounding may have taken. */
const LEAST_JITTER = 1e-13;
/** Δ is searched for until the error that it adds is this near to what is wanted, or for this many rounds. */
const [NEARNESS, ROUNDS] = [2e-3, 8];

export interface Rounded {
  cores: QuantizedCore[];
  /** The squared error that rounding should have added. */
  added: number;
}

/** A core's fibres as the rows of a matrix, heaviest first, with their U. */
interface Fibres {
  shape: Core["shape"];
  isTransformed: boolean;
  /** Which fibre of the core each row is. */
  order: number[];
  rows: Tensor;
  /** −U, with each row divided by its diagonal entry, which is in `weights`. */
  feedback: Tensor;
  weights: number[];
}

/** Factors the normal matrix into `feedback`. The other cores' rounding acts like `jitter` times its diagonal. */
function weigh(normal: Tensor, jitter: number, feedback: Tensor): Pick<Fibres, "order" | "weights"> {
  const count = normal.shape[0];
  const entries = valuesOf(normal);
  const diagonal = range(count).map((j) => Math.abs(entries[j * (count + 1)]));
  const order = range(count).sort((i, j) => diagonal[j] - diagonal[i]);
  const floor = Number.EPSILON ** 2 * sum(diagonal) || 1;
  for (; ; jitter *= 100) {
    using _ = scope();
    const sorted = valuesOf(feedback);
    order.forEach((from, i) => {
      for (let j = 0; j < count; j++) sorted[i * count + j] = entries[from * count + order[j]];
      sorted[i * (count + 1)] = (1 + jitter) * diagonal[from] + floor;
    });
    const u = cholesky(feedback);
    if (!u) continue;
    const weights = range(count).map((j) => valuesOf(u)[j * (count + 1)]);
    copyInto(feedback, u);
    weights.forEach((weight, j) => scaleBy(item(feedback, j), -1 / weight));
    return { order, weights };
  }
}

function roundFibres(
  { shape, isTransformed, order, rows, feedback, weights }: Fibres,
  delta: number,
): { core: QuantizedCore; added: number } {
  using _ = scope();
  const [count, size] = rows.shape;
  const [errors, aim] = [empty(rows.shape), empty([1, size])];
  const core = { shape, isTransformed, stepCodes: new Int32Array(count), integers: new Float64Array(count * size) };
  let added = 0;
  for (let j = count - 1; j >= 0; j--) {
    const later = count - 1 - j;
    copyInto(aim, narrow(rows, 0, j, 1));
    const gains = narrow(narrow(feedback, 0, j, 1), 1, j + 1, later);
    if (later > 0) multiplyInto(aim, gains, narrow(errors, 0, j + 1, later), 1, { accumulate: true });
    const [aims, wanted, made] = [aim, item(rows, j), item(errors, j)].map(valuesOf);
    let largest = 0;
    for (let i = 0; i < size; i++) largest = Math.max(largest, Math.abs(aims[i]));
    const step = stepOf((core.stepCodes[order[j]] = codeOf(Math.max(delta / weights[j], (2 * largest) / LARGEST))));
    const integers = core.integers.subarray(order[j] * size);
    for (let i = 0; i < size; i++) {
      const steps = Math.abs(aims[i]) / step;
      const value = (integers[i] = Math.sign(aims[i]) * Math.floor(steps + (steps < 2 ? 1 - ROUND_UP : 0.5))) * step;
      made[i] = value - wanted[i];
      added += (weights[j] * (value - aims[i])) ** 2;
    }
  }
  return { core, added };
}

function transformed(fibres: Fibres): Fibres {
  const rows = clone(fibres.rows);
  const transform = new CosineTransform(rows.shape[1]);
  for (const row of range(rows.shape[0]).map((j) => valuesOf(item(rows, j)))) row.set(transform.forward(row));
  return { ...fibres, rows, isTransformed: true };
}

/** A ring, ready to be rounded. It lasts as long as the current scope. */
export class Quantizer {
  private readonly fibres: Fibres[];
  private delta: number;

  /** `slack` is about the squared error that rounding will be let add to a ring of `squaredNorm`. */
  constructor(cores: readonly Core[], slack: number, squaredNorm: number) {
    const ring = toHeap(cores);
    balance(ring, 3);
    const feedbacks = ring.map(({ shape: [left, , right] }) => empty([left * right, left * right]));
    const jitter = Math.max(slack / squaredNorm, LEAST_JITTER);
    const weighed = mapNormalMatrices(ring, (normal, n) => weigh(normal, jitter, feedbacks[n]));
    this.delta = Math.sqrt((12 * slack) / sum(ring.map(sizeOf)));
    this.fibres = cores.map(({ shape }, n) => {
      const [unsorted, rows] = [unknownsOf(ring[n]), empty([shape[0] * shape[2], shape[1]])];
      weighed[n].order.forEach((from, j) => copyInto(item(rows, j), item(unsorted, from)));
      const plain = { shape, isTransformed: false, rows, feedback: feedbacks[n], ...weighed[n] };
      const [asIs, smooth] = [plain, transformed(plain)].map((fibres) => ({
        fibres,
        bytes: encodeCores([roundFibres(fibres, this.delta).core]).length,
      }));
      return (smooth.bytes < asIs.bytes ? smooth : asIs).fibres;
    });
  }

  /** The coarsest rounding that it finds to add at most `slack`, or else the finest. */
  within(slack: number): Rounded {
    let [fine, coarse] = [0, Infinity];
    let best!: Rounded;
    for (let round = 0; round < (fine > 0 ? ROUNDS : 8 * ROUNDS); round++) {
      const parts = this.fibres.map((fibres) => roundFibres(fibres, this.delta));
      const added = sum(parts.map((part) => part.added));
      if (added <= slack || fine === 0) best = { cores: parts.map(({ core }) => core), added };
      if (added <= slack && added >= (1 - NEARNESS) * slack) break;
      [fine, coarse] = added <= slack ? [this.delta, coarse] : [fine, this.delta];
      // The error grows as Δ², or more slowly once most integers are zero.
      const guess = this.delta * Math.min((((1 - NEARNESS / 2) * slack) / added) ** 0.6, 4);
      this.delta = guess > fine && guess < coarse ? guess : Math.sqrt(fine * coarse);
    }
    return best;
  }
}
