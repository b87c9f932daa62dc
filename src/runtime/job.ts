import { createRequire } from "node:module";

/**
 * Work that is split into numbered tasks, which any thread may run in any order. Tasks write to separate places, so
 * the result does not depend on the thread count. `Args` must survive structured cloning.
 */
export interface Job<Args> {
  /** The module that defines the job; a worker loads it on first use. */
  file: string;
  name: string;
  run: (args: Args, task: number) => void;
}

const defined = new Map<string, Job<never>>();

/** Call at the top level of a module, with its `__filename`. */
export function defineJob<Args>(file: string, name: string, run: (args: Args, task: number) => void): Job<Args> {
  const job = { file, name, run };
  defined.set(`${file}#${name}`, job);
  return job;
}

export function findJob(file: string, name: string): Job<unknown> {
  const key = `${file}#${name}`;
  if (!defined.has(key)) createRequire(__filename)(file);
  return defined.get(key) as Job<unknown>;
}
