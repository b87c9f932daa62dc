/**
 * Work that is split into numbered tasks, which any thread may run in any order. Tasks write to separate places, so
 * the result does not depend on the thread count. `Args` must survive structured cloning.
 */
export interface Job<Args> {
  /** The module that defines the job; a worker loads it on first use. */
  file: string;
  run: (args: Args, task: number) => void;
}

const defined = new Map<string, Job<never>>();

/** Call at the top level of a module, as `defineJob(__filename, function name(args, task) { … })`. */
export function defineJob<Args>(file: string, run: (args: Args, task: number) => void): Job<Args> {
  const job = { file, run };
  defined.set(`${file}#${run.name}`, job);
  return job;
}

export function findJob(file: string, name: string): Job<unknown> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- a worker has no event loop to await an import on
  require(file);
  return defined.get(`${file}#${name}`) as Job<unknown>;
}
