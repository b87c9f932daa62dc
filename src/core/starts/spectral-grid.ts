// The spectral start without a pass, for sampled sweeps: it is found on an even grid of the tensor's entries.

import { range } from "../../base/numbers";
import type { Core, Dimensions } from "../../base/ring";
import { copyStored } from "../contraction/rearrange";
import { allocateStored } from "../contraction/stored";
import { copyInto } from "../linalg/copy";
import { fromValues, narrow, zeros } from "../linalg/tensor";
import { coreFromHeap } from "../ring/chain";
import { scope } from "../../runtime/heap";
import type { Objective } from "../objective/objective";
import { findArcs } from "./arcs";
import { spectralStart } from "./spectral";

/** The slices that the grid keeps of the middle arc, and the fewest indices of any mode. */
const [SLICES, FEWEST] = [32, 3];

/** As few indices of each mode as leave the start room against noise. */
function gridShape(dimensions: Dimensions): readonly number[] {
  const shape = [...dimensions.shape];
  findArcs(dimensions)!.forEach(({ modes, span }, place) => {
    const wanted = place === 1 ? Math.ceil(SLICES ** (1 / modes.length)) : 2 * span + 8;
    for (const n of modes) shape[n] = Math.min(shape[n], Math.max(wanted, FEWEST));
  });
  return findArcs({ ...dimensions, shape }) ? shape : dimensions.shape;
}

/** A ring that fits the grid, and is zero off it. A sweep fills in the rest, one core after another. */
export async function spectralOnGrid(
  objective: Objective,
  dimensions: Dimensions,
  seed: number,
  restart: number,
): Promise<Core[]> {
  using _ = scope();
  const { x } = objective;
  const shape = gridShape(dimensions);
  const spans = range(shape.length).map((n) => {
    const [count, step] = [shape[n], Math.floor(dimensions.shape[n] / shape[n])];
    return { first: Math.floor((dimensions.shape[n] - 1 - (count - 1) * step) / 2), count, step };
  });
  const byAxis = x.labels.map((mode) => spans[mode as number]);
  const counts = byAxis.map(({ count }) => count);
  const grid = allocateStored(x.dtype, counts, x.labels);
  await copyStored(grid, x, byAxis);
  const cores = await spectralStart({ x: { ...grid, scale: x.scale } }, { ...dimensions, shape }, seed, restart);
  return cores.map((core, n) => {
    using _ = scope();
    const whole = zeros(core.shape.with(1, dimensions.shape[n]));
    copyInto(narrow(whole, 1, spans[n].first, spans[n].count, spans[n].step), fromValues(core.shape, core.data));
    return coreFromHeap(whole);
  });
}
