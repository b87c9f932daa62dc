import type { Updates } from "../contraction/tree";
import { allBut, type Chain } from "../ring/chain";
import { triangularize } from "../ring/triangularize";
import { scope } from "../../runtime/heap";
import type { Objective } from "../objective/objective";
import { solveTriangularSystem, type Update } from "../sweeps/update";

/** TR-ALS (Yu and Li, Algorithm 1): forms the subchain of all other cores, and factors it. Nothing is reused. */
export async function* als(
  objective: Objective,
  cores: readonly Chain[],
  { first, count }: Updates,
): AsyncGenerator<Update> {
  for (let done = 0; done < count; done++) {
    using _ = scope();
    const n = (first + done) % cores.length;
    const system = await triangularize(objective.x, allBut(cores, n), n);
    yield { method: "als", ...solveTriangularSystem(objective, cores[n], system) };
  }
}
