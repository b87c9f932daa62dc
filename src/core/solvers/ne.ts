import { collect } from "../contraction/part";
import { leaves, type Updates } from "../contraction/tree";
import { copyInto } from "../linalg/copy";
import { factorSymmetric } from "../linalg/solve";
import { allBut, asUnknowns, unknownsFirst, type Chain } from "../ring/chain";
import { gramTensor, normalMatrix } from "../ring/gram";
import { mttsp } from "../ring/reductions";
import { scope } from "../../runtime/heap";
import type { Objective } from "../objective/objective";
import { solveNormalEquations, type Update } from "../sweeps/update";
import { penalisedNormal } from "../objective/penalty";

/** TR-ALS-NE (Yu and Li, Algorithm 2). It stops short of a system whose condition number `trusts` rejects. */
export async function* ne(
  objective: Objective,
  cores: readonly Chain[],
  updates: Updates,
  trusts: (condition: number) => boolean = () => true,
): AsyncGenerator<Update> {
  using _ = scope();
  const grams = cores.map((core) => gramTensor(core));
  for await (const [n, product] of leaves(mttsp(objective.x, cores, objective.precision), updates)) {
    using _ = scope();
    const s = normalMatrix(allBut(grams, n)); // R[n]·R[n+1] square
    const m = asUnknowns(await collect(product, unknownsFirst(cores[n]))); // R[n]·R[n+1] × I[n]
    const solver = factorSymmetric(penalisedNormal(objective.penalties, s));
    if (!trusts(solver.condition)) return;
    const outcome = solveNormalEquations(objective, cores[n], s, m, solver);
    copyInto(grams[n], gramTensor(cores[n]));
    yield { method: "ne", ...outcome };
  }
}
