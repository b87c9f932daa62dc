// The cores that a fit starts from.

import type { Core } from "../../base/ring";
import { scope } from "../../runtime/heap";
import { sizeOf } from "../linalg/tensor";
import { constantRing } from "../objective/constant";
import { filler } from "../objective/fill";
import type { Objective } from "../objective/objective";
import { toHeap } from "../ring/chain";
import { SOLVERS } from "../solvers/solvers";
import { inScale, isDegenerate, nudged } from "../starts/nudge";
import { STARTS } from "../starts/starts";
import { unlessAborted } from "../sweeps/attempt";
import type { Plan } from "./plan";

/** How many times a start is computed where there are holes, each time with the holes filled from the last. */
const FILLINGS = 3;

export interface StartContext {
  /** The user's start, at the scale of the data as it is read. */
  ring?: Core[];
  statistics: { mean: number; known: number };
  signal?: AbortSignal;
}

/** A start that is computed needs every entry, so the holes first take the mean. */
async function computed(
  objective: Objective,
  plan: Plan,
  { statistics }: StartContext,
  restart: number,
): Promise<Core[]> {
  const { init, dimensions, iterations, seed } = plan;
  const find = (init === "spectral" && iterations > 0 && SOLVERS[plan.method].spectralStart) || STARTS[init].find!;
  if (statistics.known === sizeOf(objective.x)) return find(objective, dimensions, seed, restart);
  using _ = scope();
  const fill = filler(objective);
  let cores = constantRing(dimensions.shape, statistics.mean);
  for (let filling = 0; filling < FILLINGS; filling++)
    cores = await find((await fill(toHeap(cores))).objective, dimensions, seed, restart);
  return cores;
}

/** The start that the user asked for, if it is not a random one, and free of what would hold the sweeps back. */
export async function informedStart(
  objective: Objective,
  plan: Plan,
  context: StartContext,
  restart: number,
): Promise<Core[] | undefined> {
  const { find, varies, maySaddle } = STARTS[plan.init];
  if (restart > 0 && !varies) return undefined;
  const given = find
    ? await unlessAborted(context.signal, () => computed(objective, plan, context, restart))
    : context.ring;
  if (!given || plan.iterations === 0) return given;
  const start = inScale(objective, given);
  if (!maySaddle && !isDegenerate(start)) return start;
  return (await unlessAborted(context.signal, () => nudged(objective, start, plan.seed))) ?? start;
}
