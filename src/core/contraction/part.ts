// A tensor that is divided among processes. Each holds one box, and takes the rest for zeros, so the tensor is the sum
// of what they hold. Passes are linear, so the same is true of their results, and only the last and smallest is added up.

import { remembered } from "../../base/calls";
import { cheapest, product, range, sum } from "../../base/numbers";
import { clone, copyInto } from "../linalg/copy";
import { arrange, boxWithin, label, restrict, type Label, type Labelled } from "../linalg/labelled";
import { slice, valuesOf, zeros, type Box, type Tensor } from "../linalg/tensor";
import { host } from "../../runtime/host";
import { boxAt, boxCount, wholeBox, type Grid } from "./grid";
import { readBox, type Part, type Stored } from "./stored";

/** What a cut costs, as a factor on reading: the shorter the runs of entries that it leaves, the more, but under 2. */
const scatter = (run: number): number => 1 + 1 / Math.log2(2 + run);

/** At most `processes` boxes, of which the largest is as small, and lies in as long runs, as may be. */
export function divide(shape: readonly number[], processes: number): Grid {
  type Plan = { cost: number; extents: number[] };
  const plans = new Map<string, Plan>();
  function plan(axis: number, left: number): Plan {
    if (axis === shape.length) return { cost: 1, extents: [] };
    return remembered(plans, `${axis} ${left}`, () => {
      const [length, inner] = [shape[axis], product(shape.slice(axis + 1))];
      const options = range(Math.min(left, length)).map((cuts): Plan => {
        const extent = Math.ceil(length / (cuts + 1));
        const rest = plan(axis + 1, Math.floor(left / (cuts + 1)));
        return { cost: rest.cost * extent * (cuts ? scatter(extent * inner) : 1), extents: [extent, ...rest.extents] };
      });
      return cheapest(options, ({ cost }) => cost);
    });
  }
  return { shape, extents: plan(0, processes).extents };
}

/** This process' part of a tensor. One that is left over gets a single entry to go through the steps with. */
export function ownPart({ shape, labels }: Pick<Stored, "shape" | "labels">): Part {
  const { index, size } = host.group!();
  const grid = divide(shape, size);
  const holders = boxCount(grid);
  const box = index < holders ? boxAt(grid, index) : wholeBox({ shape: shape.map(() => 1) });
  return { ...box, labels, largest: range(shape.length).map((mode) => grid.extents[labels.indexOf(mode)]), holders };
}

/** The box of x that this process holds. */
export const heldBox = (x: Stored): Box => (x.part ? boxWithin(x, x.part, x.part.labels) : wholeBox(x));

/** That box, as a tensor of its own. */
export const held = (x: Stored): Stored => (x.part ? { ...x, shape: heldBox(x).shape, part: undefined } : x);

/** What meets that box, of a factor or a core. */
export const facing = ({ part }: Stored, factor: Labelled): Labelled =>
  part ? restrict(factor, part, part.labels) : factor;

/** The entries of a box of x that this process holds, if it holds any: as a box of that box, and as one of `held(x)`. */
export function heldWithin(x: Stored, box: Box): { inBox: Box; inHeld: Box } | undefined {
  const own = heldBox(x);
  const start = box.start.map((first, axis) => Math.max(first, own.start[axis]));
  const shape = start.map(
    (first, axis) => Math.min(box.start[axis] + box.shape[axis], own.start[axis] + own.shape[axis]) - first,
  );
  const within = (outer: Box): Box => ({ start: start.map((first, axis) => first - outer.start[axis]), shape });
  return shape.every((size) => size > 0) ? { inBox: within(box), inHeld: within(own) } : undefined;
}

/** A box of this process' term of x. `read` gives a box of `held(x)`. */
export function readTerm(x: Stored, box: Box, read = (own: Box) => readBox(held(x), own)): Labelled {
  if (!x.part) return read(box);
  const [term, own] = [label(zeros(box.shape), x.labels), heldWithin(x, box)];
  if (own) copyInto(slice(term, own.inBox), read(own.inHeld));
  return term;
}

/** Calls the first axis `mode`, once that mode has been summed over. Each process' term has all of the new axis. */
export const withFirstAxis = ({ part, ...x }: Stored, mode: number): Stored => ({
  ...x,
  labels: x.labels.with(0, mode),
  part: part && { ...part, labels: part.labels.map((name) => (name === mode ? "summed" : name)) },
});

/** Turns what is linear in this process' term of x into the same for x, in place. It is dense, and in float64. */
export async function addUp({ part }: Stored, term: Tensor): Promise<void> {
  if (!part) return;
  const group = host.group!();
  if (group.index >= part.holders) valuesOf(term).fill(0);
  await group.sum(valuesOf(term));
}

/** As `gather`, for a small tensor that may be divided, or for a small box of one. */
export async function collect(x: Stored, labels: readonly Label[], box = wholeBox(x)): Promise<Labelled> {
  const total = label(clone(arrange(readTerm(x, box), labels), x.scale), labels);
  await addUp(x, total);
  return total;
}

/** A few numbers from each process that holds a part of x. */
export async function fromEachPart({ part }: Stored, own: number[]): Promise<number[][]> {
  if (!part) return [own];
  const group = host.group!();
  const table = new Float64Array(group.size * own.length);
  table.set(own, group.index * own.length);
  await group.sum(table);
  return range(part.holders).map((index) => [...table.subarray(index * own.length, (index + 1) * own.length)]);
}

/** The sum of each of a few numbers, over the processes that hold a part of x. */
export async function sumOverParts(x: Stored, own: number[]): Promise<number[]> {
  const parts = await fromEachPart(x, own);
  return own.map((_, place) => sum(parts.map((numbers) => numbers[place])));
}
