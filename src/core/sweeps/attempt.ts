// One start, followed to its end: its trace, the sweep that is kept, and what is left of it after an abort.

import type { Core } from "../../base/ring";
import type { TraceEntry } from "../../base/trace";
import { scope } from "../../runtime/heap";
import { abortableBy } from "../../runtime/runtime";
import { measure, valueOf, type Objective } from "../objective/objective";
import type { Route, Step, StopReason } from "./route";

export interface Attempt {
  cores: Core[];
  stopReason: StopReason;
  relativeError: number;
  /** False only if an abort left no time to measure. */
  exact: boolean;
  maxAbsoluteError?: number;
  /** The sweep that the cores are from, if that is not the last. */
  keptIteration?: number;
  /** With a list of known entries. */
  ridge?: number;
  heldOutError?: number;
  /** How far, in the holes, the ring is from a second fit. */
  disagreement?: number;
  /** Whether there are gaps whose error may be far from `heldOutError`. */
  isRoughGuide?: boolean;
  trace: TraceEntry[];
}

export interface Signals {
  /** Stops the sweeps. */
  signal?: AbortSignal;
  /** Stops the measuring of the last error too. */
  deadline?: AbortSignal;
}

/** `soFar` makes what an abort there would leave, without measuring its error. */
export type OnSweep<Result> = (entry: TraceEntry, soFar: () => Result) => void;

/** The result of `work`, or undefined if `signal` stopped it. */
export async function unlessAborted<T>(
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T | undefined> {
  using _ = abortableBy(signal);
  try {
    return await work();
  } catch (error) {
    if (signal?.aborted && error === signal.reason) return undefined;
    throw error;
  }
}

/** A ring that could be the result. */
interface Candidate {
  cores: () => Core[];
  entry: TraceEntry;
  measure?: Step["measure"];
  largest?: number;
}

/** Errors that differ by less than this share, or by less than rounding leaves of an exact fit, are as good. */
const [MARGIN, ROUNDING] = [1e-5, 4e-15];

/** Follows a route to its end, or to its last whole sweep before an abort. */
export async function follow(
  objective: Objective,
  start: Core[],
  route: Route,
  { signal, deadline, maxParameters }: Signals & { maxParameters?: number },
  onSweep: OnSweep<Attempt>,
): Promise<Attempt> {
  using _ = scope();
  const trace: TraceEntry[] = [];
  const began = performance.now();
  const value = ({ entry, cores }: Candidate): number => valueOf(objective, entry.relativeError, cores);
  // In exact arithmetic no sweep is worse than the one before, but on ill-conditioned cores rounding can undo many.
  // A route that changes the ranks knows best which ring it wants, unless all are within one budget.
  const beats = (earlier: Candidate, later: Candidate): boolean =>
    (!later.entry.ranks || maxParameters !== undefined) && !(value(later) <= (1 + MARGIN) * value(earlier) + ROUNDING);
  const outcome = ({ cores, entry, largest }: Candidate, stopReason: StopReason): Attempt => {
    const { relativeError, exact, iteration } = entry;
    const maxAbsoluteError = largest && largest / objective.x.scale;
    const keptIteration = iteration < trace.length ? iteration : undefined;
    return { cores: cores(), stopReason, relativeError, exact, maxAbsoluteError, keptIteration, trace };
  };
  const makeExact = async (candidate: Candidate): Promise<void> => {
    const { cores, entry, measure: measureIt = () => measure(objective, cores()) } = candidate;
    const errors = entry.exact ? undefined : await unlessAborted(deadline, measureIt);
    if (errors) [entry.relativeError, entry.exact, candidate.largest] = [errors.relativeError, true, errors.largest];
  };

  let last: Candidate = { cores: () => start, entry: { iteration: 0, relativeError: NaN, exact: false } as TraceEntry };
  let best = last;
  const kept = (): Candidate => (best !== last && beats(best, last) ? best : last);
  const ending = await unlessAborted(signal, async () => {
    for (;;) {
      const next = await route.next();
      if (next.done) return next.value;
      const { cores, measure, largest, value: _value, gain, ...step } = next.value;
      let made: Core[] | undefined;
      const entry = { iteration: trace.length + 1, ...step, seconds: (performance.now() - began) / 1000 };
      trace.push(entry);
      last = { cores: () => (made ??= cores()), entry, measure, largest };
      // A sweep that knows its own gain has lowered what it minimises, even if it has raised the error.
      if (trace.length === 1 || gain !== undefined || value(last) <= value(best)) best = last;
      onSweep({ ...entry }, () => outcome(kept(), "interrupted"));
    }
  });

  const rival = kept();
  await makeExact(last);
  await makeExact(rival);
  const result = rival === last ? last : kept();
  return outcome(result, result.entry.exact ? (ending ?? "interrupted") : "interrupted");
}
