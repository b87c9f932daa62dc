// A tensor that is divided among processes. Each holds one box, and takes the rest for zeros, so the tensor is the sum
// of what they hold. Passes are linear, so the same is true of their results, and only the last and smallest is added up.

import { product, range } from "../../base/numbers";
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
    const key = `${axis} ${left}`;
    if (plans.has(key)) return plans.get(key)!;
    const [length, inner] = [shape[axis], product(shape.slice(axis + 1))];
    const options = range(Math.min(left, length)).map((cuts): Plan => {
      const extent = Math.ceil(length / (cuts + 1));
      const rest = plan(axis + 1, Math.floor(left / (cuts + 1)));
      return { cost: rest.cost * extent * (cuts ? scatter(extent * inner) : 1), extents: [extent, ...rest.extents] };
    });
    plans.set(
      key,
      options.reduce((best, other) => (other.cost < best.cost ? other : best)),
    );
    return plans.get(key)!;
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

/** A box of this process' term of x, as `readBox` gives it. */
export function readTerm(x: Stored, box: Box): Labelled {
  if (!x.part) return readBox(x, box);
  const own = heldBox(x);
  const start = box.start.map((first, axis) => Math.max(first, own.start[axis]));
  const shape = start.map(
    (first, axis) => Math.min(box.start[axis] + box.shape[axis], own.start[axis] + own.shape[axis]) - first,
  );
  const within = (outer: Box): Box => ({ start: start.map((first, axis) => first - outer.start[axis]), shape });
  const term = label(zeros(box.shape), x.labels);
  if (shape.every((size) => size > 0)) copyInto(slice(term, within(box)), readBox(held(x), within(own)));
  return term;
}

/** Turns what is linear in this process' term of x into the same for x, in place. It is dense, and in float64. */
export async function addUp({ part }: Stored, term: Tensor): Promise<void> {
  if (!part) return;
  const group = host.group!();
  if (group.index >= part.holders) valuesOf(term).fill(0);
  await group.sum(valuesOf(term));
}

/** As `gather`, for a small tensor that may be divided. */
export async function collect(x: Stored, labels: readonly Label[]): Promise<Labelled> {
  const total = label(clone(arrange(readTerm(x, wholeBox(x)), labels), x.scale), labels);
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
