import { clamp } from "../../base/numbers";
import type { Updates } from "../contraction/tree";
import { sizeOf } from "../linalg/tensor";
import type { Chain } from "../ring/chain";
import { relativeTo, type Objective } from "../objective/objective";
import { accuracyOf, type Update } from "../sweeps/update";
import { ne } from "./ne";
import { qr } from "./qr";

/** Normal equations up to this condition number are accurate enough for any fit. */
const HARMLESS = 1e6;
/** Past this, they come near looking singular, or magnify the rounding of float32 passes too much. */
const WORST = { float64: 1e12, float32: 1e9 };

/**
 * `ne` while it is accurate, and `qr` from the first update for which it is not. Rounding moves the solution of normal
 * equations by up to ε·κ(S), which does no harm while that is below the fit's own relative error.
 */
export async function* auto(
  objective: Objective,
  cores: readonly Chain[],
  { first, count }: Updates,
): AsyncGenerator<Update> {
  let error = objective.lastError ?? 1;
  let done = 0;
  const trusts = (condition: number): boolean =>
    condition <= clamp(error / Number.EPSILON, HARMLESS, WORST[accuracyOf(objective)]);
  const isUnderdetermined = cores.some((core) => sizeOf(core) > sizeOf(objective.x));
  for await (const update of isUnderdetermined ? [] : ne(objective, cores, { first, count }, trusts)) {
    const estimate = update.estimate();
    error = relativeTo(objective, estimate.squared - estimate.noise);
    done++;
    yield { ...update, estimate: () => estimate };
  }
  yield* qr(objective, cores, { first: (first + done) % cores.length, count: count - done });
}
