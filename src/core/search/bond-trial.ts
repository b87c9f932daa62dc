import { sum } from "../../base/numbers";
import { ranksOf, type Core } from "../../base/ring";
import { contract } from "../contraction/contract";
import { gather, type Stored } from "../contraction/stored";
import { enterStage } from "../contraction/tree";
import { copyInto } from "../linalg/copy";
import { allBut, asUnknowns, fromHeap, toHeap, unknownsFirst, type Chain } from "../ring/chain";
import { gramTensor, normalMatrix } from "../ring/gram";
import { mttsp } from "../ring/reductions";
import { resizeRing } from "../ring/resize";
import { scope } from "../../runtime/heap";
import { solveNormalEquations } from "../sweeps/update";
import type { Objective } from "../objective/objective";

/** A trial refits each of its two cores this many times in all. */
const REFITS = 3;

/** The data with all cores contracted but core n of a pair. */
type Mttsp = (cores: readonly Chain[], n: number, other: number) => Promise<Stored>;

/**
 * One pass can serve all of a trial's updates. But where the other cores have a wide bond, what it leaves is so large
 * that a pass for each update costs less.
 */
async function mttspFor({ x, precision }: Objective, cores: readonly Core[], first: number): Promise<Mttsp> {
  const reduction = mttsp(x, toHeap(cores), precision);
  const { planner } = reduction;
  const apart = sum([first, (first + 1) % cores.length].map((n) => REFITS * planner.serving(n, 1).cost));
  if (cores.length > 2 && apart < planner.serving(first, 2).cost) {
    return (ring, n) => enterStage(mttsp(x, ring, precision), planner.serving(n, 1).stage);
  }
  const partial = cores.length === 2 ? x : await enterStage(reduction, planner.serving(first, 2).stage);
  return (ring, _, other) => contract(ring[other], partial);
}

/** Refits two neighbouring cores in turn, `rounds` times. */
async function refitPair(
  objective: Objective,
  mttspOf: Mttsp,
  start: Core[],
  pair: number[],
  rounds: number,
): Promise<{ cores: Core[]; squared: number }> {
  using _ = scope();
  const cores = toHeap(start);
  const grams = cores.map((core) => gramTensor(core));
  let squared = Infinity;
  for (let update = 0; update < 2 * rounds; update++) {
    using _ = scope();
    const [n, other] = update % 2 === 0 ? pair : pair.toReversed();
    if (update > 0) copyInto(grams[other], gramTensor(cores[other]));
    const s = normalMatrix(allBut(grams, n));
    const m = asUnknowns(gather(await mttspOf(cores, n, other), unknownsFirst(cores[n])));
    const { estimate } = solveNormalEquations(objective, cores[n], s, m);
    if (update === 2 * rounds - 1) squared = estimate().squared;
  }
  return { cores: fromHeap(cores), squared };
}

/**
 * Changes one bond's rank, and refits the two cores that it joins. `gain` is the fall in squared error
 * beyond what refitting them at the old rank gives.
 */
export async function tryBond(
  objective: Objective,
  cores: Core[],
  bond: number,
  change: number,
  seed: number,
): Promise<{ cores: Core[]; gain: number }> {
  using _ = scope();
  const first = (bond + cores.length - 1) % cores.length;
  const mttspOf = await mttspFor(objective, cores, first);
  const pair = [first, bond].sort((a, b) => a - b); // In a sweep's order, as `resizeRing` expects.
  const before = await refitPair(objective, mttspOf, cores, pair, 1);
  const ranks = ranksOf(cores);
  const after = await refitPair(
    objective,
    mttspOf,
    resizeRing(before.cores, ranks.with(bond, ranks[bond] + change), seed),
    pair,
    REFITS - 1,
  );
  return { cores: after.cores, gain: before.squared - after.squared };
}
