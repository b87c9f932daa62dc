// `--method sampled`: sweeps on sampled fibres, whose errors are estimated on other fibres.

import { rankProduct } from "../../base/limits";
import { ranksOf, type Core } from "../../base/ring";
import { Purpose } from "../../linalg/random";
import { fromHeap, toHeap } from "../../ring/chain";
import { chancesOf, drawFibres } from "../../ring/fibre-sample";
import { scope } from "../../runtime/heap";
import { sampledSquares, updateSampled, type Sampling } from "../methods/sampled";
import { exactError, relativeTo, type Problem } from "../problem";
import { asStep, limited, type Route, type RouteSettings, type Step } from "./route";

/** By default an update draws this many fibres for each unknown of a slice, and no fewer than the second in all. */
const [PER_UNKNOWN, FEWEST] = [20, 500];
/** Sampling adds about 1/J to the error, so by default the last sweeps draw these multiples. */
const FINISH = [2, 4, 8];
/** The fibres on which a sweep's error is estimated. */
const CHECKED = 256;

const usualSamples = (ranks: readonly number[]): number => Math.max(PER_UNKNOWN * rankProduct(ranks), FEWEST);

/** The most fibres that an update draws by default. */
export const mostSamples = (ranks: readonly number[]): number => Math.max(...FINISH) * usualSamples(ranks);

/** With no `samples` given, the last sweeps draw more, also where `tol` has ended those before them. */
export async function* sampledRoute(problem: Problem, start: Core[], settings: RouteSettings, samples?: number): Route {
  using _ = scope();
  const { x } = problem;
  const { iterations, tol, seed, trace } = settings;
  const ring = toHeap(start);
  const chances = ring.map(chancesOf);
  const draw = (mode: number, count: number, index: number): Sampling => ({
    x,
    cores: ring,
    sample: drawFibres(x, mode, chances, count, { seed, purpose: Purpose.Samples, index }),
  });
  // The same numbers pick the fibres of every estimate, so that its changes from sweep to sweep are mostly real.
  const estimate = async (): Promise<number> => {
    using _ = scope();
    return relativeTo(problem, await sampledSquares(draw(x.labels.at(-1) as number, CHECKED, 0)));
  };

  let [updates, relativeError] = [0, 1];
  async function* sweepsOf(count: number): AsyncGenerator<Step> {
    for (;;) {
      for (const [n, core] of ring.entries()) {
        using _ = scope();
        await updateSampled(draw(n, count, ++updates), relativeError);
        chances[n] = chancesOf(core);
      }
      const cores = fromHeap(ring);
      relativeError = await (trace === "exact" ? exactError(problem, cores) : estimate());
      yield asStep({ method: "sampled", cores, relativeError, exact: trace === "exact" });
    }
  }

  const usual = samples ?? usualSamples(ranksOf(start));
  const finish = samples === undefined ? FINISH.slice(Math.max(FINISH.length - iterations, 0)) : [];
  const reason = yield* limited(sweepsOf(usual), iterations - finish.length, tol);
  for (const multiple of finish) yield* limited(sweepsOf(multiple * usual), 1, undefined);
  return reason;
}
