import { leaves, type Updates } from "../contraction/tree";
import type { Chain } from "../ring/chain";
import { multiTtm } from "../ring/reductions";
import { triangularize } from "../ring/triangularize";
import { scope } from "../../runtime/heap";
import type { Objective } from "../objective/objective";
import { solveTriangularSystem, type Update } from "../sweeps/update";

/** TR-ALS-QR (Yu and Li, Algorithm 3): Multi-TTM, then the QR of V, the subchain of the triangular cores. */
export async function* qr(objective: Objective, cores: readonly Chain[], updates: Updates): AsyncGenerator<Update> {
  using _ = scope();
  for await (const [n, { y, triangles }] of leaves(multiTtm(objective.x, cores, objective.precision), updates)) {
    using _ = scope();
    const system = await triangularize(y, triangles, n);
    yield { method: "qr", ...solveTriangularSystem(objective, cores[n], system) };
  }
}
