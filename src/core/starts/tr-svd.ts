import { rankProduct } from "../../base/limits";
import type { Footprint } from "../../runtime/budget";
import { ofEntries, slabOf } from "../sweeps/footprint";
import { product, range, sum } from "../../base/numbers";
import type { Core, Dimensions } from "../../base/ring";
import { contract } from "../contraction/contract";
import { gather } from "../contraction/stored";
import { blockSize, longVectors, singularVectors, subspaceFootprint, type Unfolding } from "../contraction/subspace";
import { copyInto } from "../linalg/copy";
import { arrange, label, sizesAlong, type Label } from "../linalg/labelled";
import { narrow, reshape, sizeOf, zeros } from "../linalg/tensor";
import { bond, coreFromHeap } from "../ring/chain";
import { resizeRing } from "../ring/resize";
import { scope } from "../../runtime/heap";
import type { Objective } from "../objective/objective";

/** Whether an unfolding's singular vectors are found sooner from those of its short side. */
export const isTall = (rows: number, columns: number): boolean => rows >= 16 * columns;

/** As `singularVectors`, by way of a tall unfolding's short side. */
async function leadingVectors(
  { x, rows }: Unfolding,
  count: number,
  squaredNorm: number,
): ReturnType<typeof singularVectors> {
  const columns = x.labels.filter((name) => !rows.includes(name));
  const [height, width] = [rows, columns].map((labels) => product(sizesAlong(x, labels)));
  if (!isTall(height, width)) return singularVectors({ x, rows }, count, squaredNorm);
  const { vectors, squares } = await singularVectors({ x, rows: columns }, count, squaredNorm);
  return { vectors: await longVectors({ x, rows }, vectors), squares };
}

/**
 * Peels the cores of neighbouring `modes` off a tensor by truncated SVDs. The tensor is a chain with its two outer
 * bonds, or else a whole ring, whose first vectors are split between two bonds. A bond that an unfolding is too small
 * to fill stays narrower than `ranks` has it.
 */
export async function peelCores(
  { x: rest, squaredNorm }: Pick<Objective, "x" | "squaredNorm">,
  modes: readonly number[],
  ranks: readonly number[],
): Promise<Core[]> {
  using _ = scope();
  const order = ranks.length;
  const coreLabels = (n: number): Label[] => [bond(n, order), n, bond(n + 1, order)];
  const cores: Core[] = [];
  for (const n of modes.slice(0, -1)) {
    const opensRing = !rest.labels.includes(bond(n, order));
    const rows = rest.labels.filter((name) => name === n || name === bond(n, order));
    const rowShape = sizesAlong(rest, rows);
    const next = ranks[(n + 1) % order];
    const count = Math.min(opensRing ? ranks[n] * next : next, product(rowShape), sizeOf(rest) / product(rowShape));
    const { vectors, squares } = await leadingVectors({ x: rest, rows }, count, squaredNorm);

    const bonds = opensRing ? [Math.ceil(count / next), Math.min(count, next)] : [count];
    const padded = zeros([product(bonds), product(rowShape)]);
    copyInto(narrow(padded, 0, 0, count), vectors);
    const bondLabels = opensRing ? [bond(n, order), bond(n + 1, order)] : [bond(n + 1, order)];
    const core = label(reshape(padded, [...bonds, ...rowShape]), [...bondLabels, ...rows]);
    cores.push(coreFromHeap(arrange(core, coreLabels(n))));
    rest = await contract(core, rest);
    squaredNorm = sum(squares);
  }
  return [...cores, coreFromHeap(gather(rest, coreLabels(modes.at(-1)!)))];
}

/** TR-SVD (Zhao et al. 2016, arXiv:1606.05535), with bonds that it cannot fill widened at the end. */
export async function trSvd(objective: Objective, { shape, ranks }: Dimensions, seed: number): Promise<Core[]> {
  return resizeRing(await peelCores(objective, range(shape.length), ranks), ranks, seed);
}

export function trSvdFootprint(dimensions: Dimensions): Footprint {
  const { shape, ranks } = dimensions;
  const lengths = shape.slice(0, -1).map((size, n) => (n === 0 ? size : ranks[n] * size));
  const needs = lengths.map((length, n) => {
    const count = ranks[n + 1] * (n === 0 ? ranks[0] : 1);
    const width = product(shape.slice(n + 1)) * (n === 0 ? 1 : ranks[0]);
    if (!isTall(length, width)) return subspaceFootprint(count, length).serial / (n === 0 ? 8 : 16);
    return subspaceFootprint(count, width).serial / 8 + 6 * count * length;
  });
  return ofEntries(
    sum(needs),
    1.25 * Math.max(slabOf(dimensions), ...lengths) + 2560 * blockSize(rankProduct(ranks), Infinity),
  );
}
