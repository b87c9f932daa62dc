import type { Updates } from "../../contraction/tree";
import { sizeOf } from "../../linalg/tensor";
import type { Chain } from "../../ring/chain";
import type { Problem } from "../problem";
import type { Update } from "./method";
import { ne } from "./ne";
import { qr } from "./qr";

/**
 * Rounding adds about u·√κ(S) to the relative error of a normal-equations update, u being the passes' unit roundoff.
 * These limits keep that below 1e-10 in float64 and 1e-3 in float32, and are well short of where S looks singular.
 */
const WORST_CONDITION = { float64: 1e11, float32: 1e8 };

/** `ne` until it meets a system that is too ill-conditioned for it, and `qr` from that update on. */
export async function* auto(
  problem: Problem,
  cores: readonly Chain[],
  { first, count }: Updates,
): AsyncGenerator<Update> {
  const isUnderdetermined = cores.some((core) => sizeOf(core) > sizeOf(problem.x));
  const done = isUnderdetermined ? 0 : yield* ne(problem, cores, { first, count }, WORST_CONDITION[problem.precision]);
  yield* qr(problem, cores, { first: (first + done) % cores.length, count: count - done });
}
