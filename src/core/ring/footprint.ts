import { rankProduct } from "../../base/limits";
import { maximum, product, sum } from "../../base/numbers";
import { coreSizes, type Dimensions } from "../../base/ring";
import type { Footprint } from "../../runtime/budget";
import { tuning } from "../../runtime/tuning";
import { arcLimit } from "./evaluate";
import { blockEntries } from "./render";

/** What it takes to hold a ring, and to evaluate it or compare it with a tensor, box by box. */
export function ringFootprint({ shape, ranks }: Dimensions): Footprint {
  const box = Math.min(1.5 * tuning.slabEntries, 5 * product(shape));
  const arc = Math.min(1.25 * arcLimit(), product(shape) / Math.min(shape[0], shape.at(-1)!)) * rankProduct(ranks);
  return { serial: 8 * 4 * sum(coreSizes(shape, ranks)) + (2 << 20), task: 8 * (box + 4 * arc) + (1 << 20) };
}

/** The same, with the blocks in which the ring's values are written. */
export function renderFootprint(dimensions: Dimensions): Footprint {
  const { serial, task } = ringFootprint(dimensions);
  const selected = Math.min(1.25 * arcLimit(), product(dimensions.shape)) * rankProduct(dimensions.ranks);
  return {
    serial: serial + 16 * Math.min(1.25 * blockEntries(), product(dimensions.shape)),
    task: task + 8 * 4 * selected,
  };
}

/** What the inner product of two rings takes, in doubled precision. */
export function gramFootprint(a: Dimensions, b: Dimensions): Footprint {
  const pairs = a.ranks.map((rank, n) => rank * b.ranks[n]);
  const cores = [a, b].flatMap(({ shape, ranks }) => coreSizes(shape, ranks));
  return { serial: 8 * (14 * rankProduct(pairs) + 10 * maximum(cores)), task: 1 << 20 };
}
