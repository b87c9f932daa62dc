// What a user will get from a ring: its own error, and that of its values once they are rounded to the source's dtype.

import { sum } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { column, defineBoxJob } from "../contraction/box-job";
import { readEntries, type Data } from "../contraction/statistics";
import { clipToFinite, copyInto, encodeInto } from "../linalg/copy";
import { empty } from "../linalg/tensor";
import { measureDifference, scaleBy } from "../linalg/vector";
import { toHeap, type Chain } from "../ring/chain";
import { evaluate, type Tiling } from "../ring/evaluate";
import { measuringTiling } from "../ring/residual";
import { scope } from "../../runtime/heap";

/** Squared errors over the known entries. */
export interface Verdict {
  ofRing: number;
  ofRounded: number;
}

interface Verifying {
  data: Data;
  cores: readonly Chain[];
  tiling: Tiling;
}

const verifyBoxes = defineBoxJob("verifyBox", 2, ({ data, cores, tiling }: Verifying, box) => {
  const { dtype, scale } = data.x;
  const [entries, values, rounded] = [readEntries(data, box), evaluate(cores, tiling, box), empty(box.shape, dtype)];
  const [ofRing] = measureDifference(entries, values);
  scaleBy(values, 1 / scale);
  clipToFinite(values, dtype);
  encodeInto(rounded, values);
  copyInto(values, rounded, scale);
  return [ofRing, measureDifference(entries, values)[0]];
});

/** `cores` fit the scaled data. */
export async function verify(data: Data, cores: readonly Core[]): Promise<Verdict> {
  using _ = scope();
  const tiling = measuringTiling(data.x, cores);
  const squares = await verifyBoxes(tiling, { data, cores: toHeap(cores), tiling });
  return { ofRing: sum(column(squares, 0)), ofRounded: sum(column(squares, 1)) };
}
