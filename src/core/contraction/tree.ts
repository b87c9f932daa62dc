import { scope } from "../../runtime/heap";
import type { Planner } from "./schedule";
import { branches, type Stage } from "./stage";

/** How cores are contracted into the data. Both steps read the cores as they are when called. */
export interface Reduction<Partial> {
  planner: Planner;
  /** The pass: the data with an arc of cores contracted. */
  begin(arc: readonly number[]): Promise<Partial>;
  /** Contracts one more core, which neighbours those contracted so far. */
  absorb(partial: Partial, mode: number): Promise<Partial>;
  /** Told after a core has changed. */
  onUpdate?(mode: number): void;
}

/** Which updates to serve: `count` of them, from mode `first` on around the ring. */
export interface Updates {
  first: number;
  count: number;
}

async function absorbAll<Partial>(
  reduction: Reduction<Partial>,
  partial: Partial,
  modes: readonly number[],
): Promise<Partial> {
  for (const mode of modes) partial = await reduction.absorb(partial, mode);
  return partial;
}

/** The data with all cores contracted but those that the stage serves. */
export const enterStage = async <Partial>(reduction: Reduction<Partial>, { arc, rest }: Stage): Promise<Partial> =>
  absorbAll(reduction, await reduction.begin(arc), rest);

async function* serve<Partial>(
  reduction: Reduction<Partial>,
  partial: Partial,
  modes: readonly number[],
): AsyncGenerator<[number, Partial]> {
  if (modes.length === 1) {
    yield [modes[0], partial];
    reduction.onUpdate?.(modes[0]);
    return;
  }
  for (const { rest, served } of branches(modes)) {
    using _ = scope();
    yield* serve(reduction, await absorbAll(reduction, partial, rest), served);
  }
}

/**
 * For each update in turn, its mode and the data with all other cores contracted. The caller changes that mode's core,
 * and no other, before it asks for the next. It must not hold a scope open across that request.
 */
export async function* leaves<Partial>(
  reduction: Reduction<Partial>,
  { first, count }: Updates,
): AsyncGenerator<[number, Partial]> {
  for (let done = 0; done < count;) {
    using _ = scope();
    const { stage } = reduction.planner.next(first, count - done);
    yield* serve(reduction, await enterStage(reduction, stage), stage.served);
    done += stage.served.length;
    first = stage.served.at(-1)! + 1;
  }
}
