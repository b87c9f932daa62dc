import { unlessAborted } from "../core/sweeps/attempt";
import { fit, objectiveOf, type Fit } from "../core/fit/fit";
import { isSearch } from "../core/completion/ranks";
import { scaleRing } from "../core/ring/scaling";
import { abortableBy, withRuntime } from "../runtime/runtime";
import { checkpointer } from "./checkpoint";
import { aloneOrTogether } from "./cluster";
import type { DecomposeOptions, Decomposition } from "./fit-types";
import { coverageWarnings, warningsAfterwards, warningsBeforehand } from "./fit-warnings";
import { openTask } from "./fit-task";
import { checkOptions, OPTIONS } from "./options";
import { reportOf } from "./report";
import type { TensorInput } from "./types";

/**
 * Fits a tensor ring. It writes nothing, and an abort resolves with the last whole sweep.
 * @example const { cores, report } = await decompose("data.npy", { rank: 10 });
 */
export async function decompose(tensor: TensorInput, given: DecomposeOptions = {}): Promise<Decomposition> {
  const warnings: string[] = [];
  const warn = (message: string): void => {
    warnings.push(message);
    given.onWarning?.(message);
  };
  const options = checkOptions(OPTIONS.decompose, given, warn);
  return aloneOrTogether(options, [tensor, options.init], (own) => fitTensor(tensor, own, warnings, warn));
}

async function fitTensor(
  tensor: TensorInput,
  options: DecomposeOptions,
  warnings: string[],
  warn: (message: string) => void,
): Promise<Decomposition> {
  const checkpoint = checkpointer(options);
  using task = await openTask(tensor, { ...options, onWarning: warn });
  const { plan, deadline } = task;

  return await withRuntime(task.footprint, task.limits, async () => {
    using _ = abortableBy(deadline);
    warningsBeforehand(plan).forEach(warn);
    const { data, statistics } = await task.load();
    const objective = await objectiveOf(plan, data, statistics);
    (await coverageWarnings(objective)).forEach(warn);

    const resultOf = (result: Fit): Decomposition => ({
      cores: statistics.exponent === 0 ? result.cores : scaleRing(result.cores, statistics.exponent),
      report: reportOf(result, task, statistics, warnings),
    });
    const iterations = isSearch(plan) || plan.fast ? undefined : plan.iterations;
    const result = await fit(objective, plan, {
      statistics,
      ring: task.ring && scaleRing(task.ring.cores, -statistics.exponent),
      keepFree: task.keepFree,
      signal: options.signal,
      deadline,
      onTrial: ({ ridge, heldOutError }) => options.onRidgeTrial?.({ ridge, heldOutError }),
      onSweep: (entry, restart, soFar) => {
        options.onProgress?.({ ...entry, iterations, restart, restarts: plan.restarts });
        checkpoint(() => resultOf(soFar()));
      },
    });

    const { cores, report } = resultOf(result);
    (await unlessAborted(deadline, () => warningsAfterwards(objective, statistics, result, report)))?.forEach(warn);
    return { cores, report: { ...report, ...(warnings.length > 0 && { warnings }) }, ...task.process };
  });
}
