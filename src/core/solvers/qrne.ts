import { contract } from "../contraction/contract";
import { collect } from "../contraction/part";
import { leaves, type Updates } from "../contraction/tree";
import { asUnknowns, unknownsFirst, type Chain } from "../ring/chain";
import { gramTensor, normalMatrix } from "../ring/gram";
import { multiTtm } from "../ring/reductions";
import { scope } from "../../runtime/heap";
import type { Objective } from "../objective/objective";
import { solveNormalEquations, type Update } from "../sweeps/update";

/** TR-ALS-QRNE (Yu and Li, Algorithm 4): Multi-TTM, then the normal equations of the triangular cores. */
export async function* qrne(objective: Objective, cores: readonly Chain[], updates: Updates): AsyncGenerator<Update> {
  using _ = scope();
  for await (const [n, { y, triangles }] of leaves(multiTtm(objective.x, cores, objective.precision), updates)) {
    using _ = scope();
    const s = normalMatrix(triangles.map((triangle) => gramTensor(triangle))); // VᵀV
    let product = y; // Y·V, a triangular core at a time
    for (const triangle of triangles) product = await contract(triangle, product, objective.precision);
    const m = asUnknowns(await collect(product, unknownsFirst(cores[n])));
    yield { method: "qrne", ...solveNormalEquations(objective, cores[n], s, m) };
  }
}
