import { ranksOf, type Core } from "../../base/ring";
import { contract } from "../../contraction/contract";
import { gather, type Stored } from "../../contraction/stored";
import { enterStage } from "../../contraction/tree";
import { copyInto } from "../../linalg/copy";
import { allBut, asUnknowns, fromHeap, toHeap, unknownsFirst } from "../../ring/chain";
import { gramTensor, normalMatrix } from "../../ring/gram";
import { mttsp } from "../../ring/reductions";
import { resizeRing } from "../../ring/resize";
import { scope } from "../../runtime/heap";
import { solveNormalEquations } from "../methods/method";
import type { Problem } from "../problem";

/** Refits two neighbouring cores in turn, `rounds` times. `partial` is the data with all other cores contracted. */
async function refitPair(
  problem: Problem,
  partial: Stored,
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
    const m = asUnknowns(gather(await contract(cores[other], partial), unknownsFirst(cores[n])));
    const { estimate } = solveNormalEquations(problem, cores[n], s, m);
    if (update === 2 * rounds - 1) squared = estimate().squared;
  }
  return { cores: fromHeap(cores), squared };
}

/**
 * Changes one bond's rank, and refits the two cores that it joins, all for one pass. `gain` is the fall in squared error
 * beyond what refitting them at the old rank gives.
 */
export async function tryBond(
  problem: Problem,
  cores: Core[],
  bond: number,
  change: number,
  seed: number,
): Promise<{ cores: Core[]; gain: number }> {
  using _ = scope();
  const first = (bond + cores.length - 1) % cores.length;
  const reduction = mttsp(problem.x, toHeap(cores), problem.precision);
  const partial =
    cores.length === 2 ? problem.x : await enterStage(reduction, reduction.planner.serving(first, 2).stage);
  const pair = [first, bond].sort((a, b) => a - b); // In a sweep's order, as `resizeRing` expects.
  const before = await refitPair(problem, partial, cores, pair, 1);
  const ranks = ranksOf(cores);
  const after = await refitPair(
    problem,
    partial,
    resizeRing(before.cores, ranks.with(bond, ranks[bond] + change), seed),
    pair,
    2,
  );
  return { cores: after.cores, gain: before.squared - after.squared };
}
