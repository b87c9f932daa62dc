// Float64's accuracy at float32's speed, once a ring Y fits X all but exactly. With X = Y + E, the passes run over E alone,
// which is so small that float32 rounds it no more than float64 rounds X. Y's share comes from its cores, without a pass.

import type { Core } from "../../base/ring";
import { held } from "../contraction/part";
import { allocateStored } from "../contraction/stored";
import { multiplyInto } from "../linalg/multiply";
import { sizeOf, type Tensor } from "../linalg/tensor";
import { scaleBy } from "../linalg/vector";
import { allBut, toHeap, unknownsOf, type Chain } from "../ring/chain";
import { gramTensor, normalMatrix } from "../ring/gram";
import { measureResidual } from "../ring/residual";
import { scope } from "../../runtime/heap";
import type { Method } from "./update";
import { relativeTo, type Objective } from "../objective/objective";
import { sweeps, type Sweep, type SweepSettings } from "./sweeps";

/** Float64's rounding over float32's, 2⁻⁵² / 2⁻²⁴: the relative error from which E may be rounded. */
const TINY = 2 ** -28;
/** E takes up to 2G, which may have to be a temporary file. */
const MOST_ENTRIES = 2 ** 29;

/** Y's share is a product of Gram tensors, which suits the normal equations alone. */
export const canRefine = ({ x }: Objective, { method, relativeError }: Sweep): boolean =>
  method !== "qr" && relativeError <= TINY && sizeOf(x) <= MOST_ENTRIES;

/** Sweeps from `start`, which is Y. They end if the method turns to `qr`. */
export async function* refinedSweeps(
  objective: Objective,
  start: readonly Core[],
  settings: SweepSettings,
  keepFree: number,
): AsyncGenerator<Sweep> {
  using _ = scope();
  const y = toHeap(start);
  const residual = allocateStored("float32", held(objective.x).shape, objective.x.labels, keepFree); // E / TINY
  const { squares } = await measureResidual(objective, y, { ...residual, scale: TINY });
  const x = { ...residual, shape: objective.x.shape, part: objective.x.part };

  const overResidual = (method: Method): Method =>
    async function* (whole, ring, updates) {
      const restoreMttsp = (m: Tensor, core: Chain): void => {
        using _ = scope();
        const n = ring.indexOf(core);
        const cross = normalMatrix(allBut([...ring.keys()], n).map((k) => gramTensor(ring[k], y[k])));
        scaleBy(m, TINY);
        multiplyInto(m, cross, unknownsOf(y[n]), 1, { accumulate: true });
      };
      for await (const update of method({ ...whole, x, precision: "float32", restoreMttsp }, ring, updates)) {
        if (update.method === "qr") return;
        yield update;
      }
    };
  const startError = settings.damp ? undefined : relativeTo(objective, squares);
  yield* sweeps(objective, start, { ...settings, wrap: overResidual, startError });
}
