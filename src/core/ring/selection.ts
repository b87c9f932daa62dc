// A slice of a ring's tensor, in the modes that it had before a reshape, is itself a ring. Runs of old modes and runs
// of the ring's modes that hold the same entries form a group, and each group becomes one core.

import type { Order } from "../../base/dtype";
import { product, range } from "../../base/numbers";
import type { Span } from "../../base/slices";
import { copyInto } from "../linalg/copy";
import { denseStrides, empty, fromValues, identity, narrow, permute, reshape, type Tensor } from "../linalg/tensor";
import { scope } from "../../runtime/heap";
import { kernels } from "../../runtime/kernels";

export interface Group {
  /** Dense, in ring order. */
  cores: Tensor[];
  /** What each core's index, and each old mode's, counts for in the group's joint index. */
  coreStrides: number[];
  modeStrides: number[];
  spans: Span[];
}

/** The selected entries of a group, which are numbered in C order. */
export const selectedCount = ({ spans }: Group): number => product(spans.map(({ count }) => count));

/** At least two groups, for `spans` of a tensor of `shape` that was reshaped to the ring's in the given order. */
export function groupModes(
  cores: readonly Tensor[],
  shape: readonly number[],
  order: Order,
  spans: readonly Span[],
): Group[] {
  const sizes = cores.map((core) => core.shape[1]);
  const strides = (of: readonly number[]): number[] =>
    order === "C" ? denseStrides(of) : denseStrides(of.toReversed()).reverse();
  const groups: Group[] = [];
  for (let core = 0, mode = 0; core < cores.length;) {
    let [coreEnd, modeEnd] = [core + 1, Math.min(mode + 1, shape.length)];
    const excess = (): number => product(sizes.slice(core, coreEnd)) - product(shape.slice(mode, modeEnd));
    while (excess() !== 0) [coreEnd, modeEnd] = excess() < 0 ? [coreEnd + 1, modeEnd] : [coreEnd, modeEnd + 1];
    groups.push({
      cores: cores.slice(core, coreEnd),
      coreStrides: strides(sizes.slice(core, coreEnd)),
      modeStrides: strides(shape.slice(mode, modeEnd)),
      spans: spans.slice(mode, modeEnd),
    });
    [core, mode] = [coreEnd, modeEnd];
  }
  const rank = cores[0].shape[0];
  const closing = { cores: [reshape(identity(rank), [rank, 1, rank])], coreStrides: [1], modeStrides: [], spans: [] };
  return groups.length > 1 ? groups : [closing, ...groups];
}

/** Maps the number of a selected entry to the group's joint index. */
export function jointIndexOf({ modeStrides, spans }: Group): (entry: number) => number {
  const counts = denseStrides(spans.map((span) => span.count));
  return (entry) =>
    spans.reduce(
      (index, span, mode) =>
        index + (span.first + (Math.floor(entry / counts[mode]) % span.count) * span.step) * modeStrides[mode],
      0,
    );
}

/** The group's core, for `count` of its selected entries from `first`. */
export function selectedCore(group: Group, first: number, count: number): Tensor {
  const { cores, coreStrides, spans } = group;
  if (cores.length === 1 && spans.length === 1)
    return narrow(cores[0], 1, spans[0].first + first * spans[0].step, count, spans[0].step);

  const rank = cores[0].shape[0];
  const widest = Math.max(rank, ...cores.map((core) => core.shape[2]));
  const buffers = [empty([count, rank, widest]), empty([count, rank, widest])];
  using _ = scope();
  const entries = range(count).map((entry) => first + entry);
  const indices = fromValues([count], entries.map(jointIndexOf(group))).address;

  let running = reshape(buffers[1], [count, rank, rank]);
  copyInto(running, { ...identity(rank), shape: running.shape, strides: [0, rank, 1] });
  cores.forEach(({ address, shape: [left, size, right] }, n) => {
    // next[j] = running[j]·core[:, i, :], where i is the core's own part of joint index j.
    const divisor = coreStrides[n];
    const next = reshape(buffers[n % 2], [count, rank, right]);
    kernels.multiplySlices(count, rank, running.address, left, size, right, address, indices, divisor, next.address);
    running = next;
  });
  return permute(running, [1, 0, 2]);
}
