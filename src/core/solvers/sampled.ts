// `--method sampled`: sweeps on sampled fibres, whose errors are estimated on other fibres.

import { rankProduct } from "../../base/limits";
import { clamp, product, sum } from "../../base/numbers";
import { coreSizes, type Core, type Dimensions } from "../../base/ring";
import type { Footprint } from "../../runtime/budget";
import { tuning } from "../../runtime/tuning";
import { totalsEntries } from "../contraction/totals";
import { ofEntries } from "../sweeps/footprint";
import type { Sweep } from "../sweeps/sweeps";
import { Purpose } from "../linalg/random";
import { fromValues } from "../linalg/tensor";
import { addScaled, scaleBy } from "../linalg/vector";
import { dimensionsOf, fromHeap, toHeap, type Chain } from "../ring/chain";
import { probabilitiesOf } from "../ring/probabilities";
import { drawFibres } from "../ring/fibre-sample";
import { scope } from "../../runtime/heap";
import { MOST_FIBRES, sampledSquares, updateSampled, type Sampling } from "./sampled-update";
import { measure, relativeTo, type Objective } from "../objective/objective";
import { asStep, gainsUnder, settle, type Route, type RouteSettings } from "../sweeps/route";

/** By default an update draws this many fibres for each unknown of a slice. */
const PER_UNKNOWN = 20;
/** A few fibres can hold most of the error. So at low ranks it draws about this many entries, between these many fibres. */
const [ENTRIES, FEWEST, AMPLE] = [2 ** 18, 1000, 2000];
/** Sampling adds about 1/J to the error, so by default the last sweeps draw these multiples. */
const FINISH = [2, 4, 8];
/** A random ring catches so little of a large tensor that the usual samples drown it. Above this error, sweeps draw more. */
const LOST = 0.9;
/** They take these multiples in turn, and then give up: the tensor may be mostly noise. */
const SEARCH = [4, 8, 16, 32, 32];
/** The fibres on which a sweep's error is estimated. */
const CHECKED = 256;
/** A sweep that leaves over this share of the error is slow. If it lowered it at all, the next starts further along. */
const BRISK = 0.7;
/** How much further, as a share of the step. More would pile up the samples' noise. */
const STRIDE = 0.7;

function usualSamples({ shape, ranks }: Dimensions): number {
  const floor = clamp(Math.round((ENTRIES * shape.length) / sum(shape)), FEWEST, AMPLE);
  return Math.max(PER_UNKNOWN * rankProduct(ranks), floor);
}

export function sampledFootprint(dimensions: Dimensions, samples?: number): Footprint {
  const { shape, ranks } = dimensions;
  const most = samples ?? Math.max(...FINISH, ...SEARCH) * usualSamples(dimensions);
  const totals = Math.max(totalsEntries(), 2 * (Math.max(...coreSizes(shape, ranks)) + rankProduct(ranks) ** 2));
  return ofEntries(
    5 * Math.min(most, product(shape) / Math.min(...shape)) + totals + 4 * sum(shape),
    1.5 * tuning.slabEntries + 3 * MOST_FIBRES * Math.max(...ranks) ** 2,
  );
}

/** G ← G + STRIDE·(G − earlier G). */
function stepFurther(core: Chain, { shape, data }: Core): void {
  using _ = scope();
  scaleBy(core, 1 + STRIDE);
  addScaled(core, -STRIDE, fromValues(shape, data));
}

class SampledSweeps {
  private readonly ring: Chain[];
  /** For each mode, those of the next update's fibres. */
  private readonly probabilities: Float64Array[];
  /** Those of the estimates' fibres. They stay once the fit slows, so that the estimate's small changes are real. */
  private checking?: Float64Array[];
  private updates = 0;
  private last: { cores: Core[]; relativeError: number };
  /** Where the last sweep came from, if the next is to go on that way. */
  private behind?: Core[];

  constructor(
    private readonly objective: Objective,
    start: Core[],
    private readonly settings: RouteSettings,
  ) {
    this.ring = toHeap(start);
    this.probabilities = this.ring.map((core) => probabilitiesOf(core));
    this.last = { cores: start, relativeError: Infinity };
  }

  /** Sweeps whose updates each draw `usual` fibres, or the next multiple in `search` after one that ended lost. */
  async *drawing(usual: number, search: readonly number[] = []): AsyncGenerator<Sweep> {
    const exact = this.settings.trace === "exact";
    for (let count = usual, searched = 0; ;) {
      const before = this.last;
      this.behind?.forEach((core, n) => stepFurther(this.ring[n], core));
      for (const [n, core] of this.ring.entries()) {
        using _ = scope();
        const sampling = this.draw(n, this.probabilities, count, ++this.updates);
        const misfits = await updateSampled(sampling, Math.min(before.relativeError, 1), this.objective.penalties);
        this.probabilities[n] = probabilitiesOf(core, misfits);
      }
      const [cores, estimate] = [fromHeap(this.ring), await this.estimate()];
      const left = estimate / before.relativeError;
      this.last = { cores, relativeError: estimate };
      this.behind = left > BRISK && left < 1 ? before.cores : undefined;
      this.checking = left > BRISK ? (this.checking ?? [...this.probabilities]) : undefined;
      count = usual * (estimate > LOST ? (search[searched++] ?? 1) : 1);
      const errors = exact ? await measure(this.objective, cores) : { relativeError: estimate, exact };
      yield { method: "sampled", precision: "f64", cores, ...errors };
    }
  }

  private draw(mode: number, probabilities: readonly Float64Array[], count: number, index: number): Sampling {
    const { x } = this.objective;
    const stream = { seed: this.settings.seed, purpose: Purpose.Samples, index };
    return { x, cores: this.ring, sample: drawFibres(x, mode, probabilities, count, stream) };
  }

  private async estimate(): Promise<number> {
    using _ = scope();
    const fastestMode = this.objective.x.labels.at(-1) as number;
    const sampling = this.draw(fastestMode, this.checking ?? this.probabilities, CHECKED, 0);
    return relativeTo(this.objective, await sampledSquares(sampling));
  }
}

/** With no `samples` given, the last sweeps draw more, also where `tol` has ended those before them. */
export async function* sampledRoute(objective: Objective, start: Core[], settings: RouteSettings): Route {
  using _ = scope();
  const { iterations, samples, tol } = settings;
  const sweeps = new SampledSweeps(objective, start, settings);
  const usual = samples ?? usualSamples(dimensionsOf(start));
  const finish = samples ? [] : FINISH.slice(Math.max(FINISH.length - iterations, 0));
  const early = sweeps.drawing(usual, samples ? [] : SEARCH);
  const { reason } = yield* settle(early, iterations - finish.length, gainsUnder(tol), asStep);
  for (const multiple of finish) yield* settle(sweeps.drawing(multiple * usual), 1, gainsUnder(), asStep);
  return reason;
}
