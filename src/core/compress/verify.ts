// What a user will get from a ring: its own error, and that of its values once they are rounded to the source's dtype.

import type { Dtype } from "../../base/dtype";
import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { boxAt, boxCount } from "../contraction/grid";
import { readEntries, type Data } from "../contraction/statistics";
import { clipToFinite, clone, copyInto, encodeInto } from "../linalg/copy";
import { empty, item, narrow, sizeOf, valuesOf, type Tensor } from "../linalg/tensor";
import { scaleBy } from "../linalg/vector";
import { toHeap, type Chain } from "../ring/chain";
import { evaluate, type Tiling } from "../ring/evaluate";
import { measuringTiling } from "../ring/residual";
import { scope } from "../../runtime/heap";
import { defineJob } from "../../runtime/job";
import { kernels } from "../../runtime/kernels";
import { parallel } from "../../runtime/runtime";

/** Squared errors over the known entries. */
export interface Verdict {
  ofRing: number;
  ofRounded: number;
}

interface Verifying {
  data: Data;
  dtype: Dtype;
  cores: readonly Chain[];
  tiling: Tiling;
  /** For each task, two results of `measureDifference`. */
  misfits: Tensor;
}

const verifyBox = defineJob("verifyBox", ({ data, dtype, cores, tiling, misfits }: Verifying, task) => {
  const box = boxAt(tiling, task);
  const [entries, values, rounded] = [readEntries(data, box), evaluate(cores, tiling, box), empty(box.shape, dtype)];
  const measure = (slot: number): void =>
    kernels.measureDifference(sizeOf(box), entries.address, values.address, item(item(misfits, task), slot).address);
  measure(0);
  scaleBy(values, 1 / data.x.scale);
  clipToFinite(values, dtype);
  encodeInto(rounded, values);
  copyInto(values, rounded, data.x.scale);
  measure(1);
});

/** `cores` fit the scaled data. */
export async function verify(data: Data, cores: readonly Core[]): Promise<Verdict> {
  using _ = scope();
  const tiling = measuringTiling(data.x, cores);
  const misfits = empty([boxCount(tiling), 2, 2]);
  await parallel(verifyBox, boxCount(tiling), { data, dtype: data.x.dtype, cores: toHeap(cores), tiling, misfits });
  const total = (slot: number): number => sum([...valuesOf(clone(narrow(narrow(misfits, 1, slot, 1), 2, 0, 1)))]);
  return { ofRing: total(0), ofRounded: total(1) };
}
