import { range } from "../base/numbers";
import { runKey, type Case, type MethodName, type Run } from "./cases";

/** The methods that have yet to run on one tensor, from one start. */
export interface Trial {
  design: Case;
  trial: number;
  methods: MethodName[];
}

/** Every case has its first trial before any has its second, so that an interrupted experiment has every size. */
export function pendingTrials(cases: readonly Case[], finished: ReadonlyMap<string, Run>): Trial[] {
  return cases
    .flatMap((design) =>
      range(design.trials).map((trial) => {
        const isPending = (method: MethodName): boolean =>
          !finished.has(runKey({ experiment: design.experiment, case: design.label, trial, method }));
        return { design, trial, methods: design.methods.filter(isPending) };
      }),
    )
    .filter(({ methods }) => methods.length > 0)
    .sort((a, b) => a.trial - b.trial);
}
