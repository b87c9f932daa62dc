import type { TraceEntry } from "../../api/fit-types";
import { linePlot, type Line, type LinePanel } from "./lines";

export type Sweep = Pick<TraceEntry, "iteration" | "method" | "relativeError" | "seconds">;

/** A line for each stretch of sweeps by one method. */
function linesOf(trace: readonly Sweep[], across: "iteration" | "seconds"): Line[] {
  const lines: Line[] = [];
  for (const sweep of trace) {
    const last = lines.at(-1);
    if (last?.method !== sweep.method) {
      lines.push({ method: sweep.method, points: last?.points.slice(-1) ?? [], continues: last !== undefined });
    }
    lines.at(-1)!.points.push([sweep[across], sweep.relativeError]);
  }
  return lines;
}

/** The errors of several traces, against sweeps and against time. */
export function tracePanels(traces: readonly (readonly Sweep[])[], title?: string): LinePanel[] {
  const labels = { title, yLabel: "relative error" };
  return [
    { ...labels, xLabel: "sweep", counts: true, lines: traces.flatMap((trace) => linesOf(trace, "iteration")) },
    { ...labels, xLabel: "time (s)", lines: traces.flatMap((trace) => linesOf(trace, "seconds")) },
  ];
}

/** An SVG of one run's error against sweeps and against time. */
export const tracePlot = (trace: readonly TraceEntry[], title: string): string => linePlot(tracePanels([trace]), title);
