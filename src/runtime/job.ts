/**
 * Work that is split into numbered tasks, which any thread may run in any order. Tasks write to separate places, so
 * the result does not depend on the thread count. `Args` must survive structured cloning.
 */
export interface Job<Args> {
  name: string;
  run: (args: Args, task: number) => void;
}

const defined = new Map<string, Job<never>>();

/** Call at the top level of a module that `core/jobs.ts` lists. No two jobs may share a name. */
export function defineJob<Args>(name: string, run: Job<Args>["run"]): Job<Args> {
  const job = { name, run };
  defined.set(name, job);
  return job;
}

export const findJob = (name: string): Job<unknown> => defined.get(name) as Job<unknown>;
