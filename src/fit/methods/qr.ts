import { leaves, type Updates } from "../../contraction/tree";
import type { Chain } from "../../ring/chain";
import { multiTtm } from "../../ring/reductions";
import { triangularize } from "../../ring/triangularize";
import { scope } from "../../runtime/heap";
import type { Problem } from "../problem";
import { solveTriangularSystem, type Update } from "./method";

/** TR-ALS-QR (Yu and Li, Algorithm 3): Multi-TTM, then the QR of V, the subchain of the triangular cores. */
export async function* qr(problem: Problem, cores: readonly Chain[], updates: Updates): AsyncGenerator<Update> {
  using _ = scope();
  for await (const [n, { y, triangles }] of leaves(multiTtm(problem.x, cores, problem.precision), updates)) {
    using _ = scope();
    const system = await triangularize(y, triangles, n);
    yield { method: "qr", ...solveTriangularSystem(problem, cores[n], system) };
  }
}
