// Runs a fit from start to finish: its starts, its route, its trace, and what is left of it after an abort.

import type { Core, Dimensions } from "../base/ring";
import type { TraceEntry } from "../base/trace";
import { Purpose } from "../linalg/random";
import { gaussianCores } from "../ring/random-cores";
import { scope } from "../runtime/heap";
import { abortableBy } from "../runtime/runtime";
import { exactError, largestError, type Problem } from "./problem";
import { compressForRanks, describeFast, fastRoute, type FastReport } from "./routes/fast";
import { maxErrorRoute } from "./routes/max-error";
import type { SearchSettings } from "./routes/rank-search";
import { plainRoute, type Route, type StopReason } from "./routes/route";
import { trSvd } from "./starts/tr-svd";

export interface FitSettings extends SearchSettings {
  dimensions: Dimensions;
  init: "gaussian" | "svd" | Core[];
  restarts: number;
  fast: boolean;
  maxError?: number;
  /** Adjusts each start. */
  constrain(cores: Core[]): Core[];
  /** `soFar` makes what an abort there would leave, without measuring its error. */
  onSweep(entry: TraceEntry, restart: number, soFar: () => Fit): void;
  /** Stops the sweeps. */
  signal?: AbortSignal;
  /** Stops the measuring of the last error too. */
  deadline?: AbortSignal;
}

export interface Attempt {
  cores: Core[];
  stopReason: StopReason;
  relativeError: number;
  /** False only if an abort left no time to measure. */
  exact: boolean;
  maxAbsoluteError?: number;
  trace: TraceEntry[];
}

export interface Fit extends Attempt {
  /** The error that each start came to. */
  restarts: number[];
  fast?: FastReport;
}

/** The result of `work`, or undefined if `signal` stopped it. */
async function unlessAborted<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T | undefined> {
  using _ = abortableBy(signal);
  try {
    return await work();
  } catch (error) {
    if (signal?.aborted && error === signal.reason) return undefined;
    throw error;
  }
}

/** Follows a route to its end, or to its last whole sweep before an abort. */
async function follow(
  problem: Problem,
  start: Core[],
  route: Route,
  settings: FitSettings,
  onSweep: (entry: TraceEntry, soFar: () => Attempt) => void,
): Promise<Attempt> {
  using _ = scope();
  const trace: TraceEntry[] = [];
  const began = performance.now();
  let result = (): Core[] => start;
  const ending = await unlessAborted(settings.signal, async () => {
    for (;;) {
      const next = await route.next();
      if (next.done) return next.value;
      const { cores, ...step } = next.value;
      result = cores;
      trace.push({ iteration: trace.length + 1, ...step, seconds: (performance.now() - began) / 1000 });
      const { relativeError, exact } = step;
      onSweep({ ...trace.at(-1)! }, () => ({ cores: cores(), stopReason: "interrupted", relativeError, exact, trace }));
    }
  });

  const cores = result();
  const last = trace.at(-1);
  const measured = last?.exact
    ? last.relativeError
    : await unlessAborted(settings.deadline, () => exactError(problem, cores));
  if (last && measured !== undefined) Object.assign(last, { relativeError: measured, exact: true });
  const relativeError = measured ?? last?.relativeError ?? NaN;
  const stopReason = measured === undefined ? "interrupted" : (ending ?? "interrupted");
  const largest = largestError(cores);
  const maxAbsoluteError = largest && largest / problem.x.scale;
  return { cores, stopReason, relativeError, exact: measured !== undefined, maxAbsoluteError, trace };
}

export async function fit(problem: Problem, settings: FitSettings): Promise<Fit> {
  using _ = scope();
  const { dimensions, init, seed, maxError, signal } = settings;
  const informed =
    init === "gaussian"
      ? undefined
      : init === "svd"
        ? await unlessAborted(signal, () => trSvd(problem, dimensions, seed))
        : init;
  const compression =
    settings.fast && settings.iterations > 0
      ? await unlessAborted(signal, () => compressForRanks(problem, dimensions.ranks, seed))
      : undefined;
  const routeFrom = (start: Core[]): Route => {
    if (maxError !== undefined) return maxErrorRoute(problem, start, maxError, settings);
    return compression
      ? fastRoute(problem, compression, start, settings)
      : plainRoute(problem, start, settings, informed !== undefined);
  };

  let done: Fit | undefined;
  const including = (attempt: Attempt): Fit => {
    const best = done && !(attempt.relativeError < done.relativeError) ? done : attempt;
    return {
      ...best,
      stopReason: attempt.stopReason === "interrupted" ? "interrupted" : best.stopReason,
      restarts: [...(done?.restarts ?? []), attempt.relativeError],
      fast: compression ? describeFast(compression) : undefined,
    };
  };
  for (let restart = 0; restart < settings.restarts && done?.stopReason !== "interrupted"; restart++) {
    const start = settings.constrain(informed ?? gaussianCores(dimensions, seed, Purpose.Start, restart));
    const attempt = await follow(problem, start, routeFrom(start), settings, (entry, soFar) =>
      settings.onSweep(entry, restart, () => including(soFar())),
    );
    done = including(attempt);
  }
  return done!;
}
