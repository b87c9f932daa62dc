// The paper's figures. Each function takes one experiment's outcomes, of which there is at least one.

import { formatShape } from "../base/text";
import { boxPlot } from "./plot/boxes";
import { linePlot, type LinePanel } from "./plot/lines";
import { picturePlot } from "./plot/pictures";
import { tracePanels, type Sweep } from "./plot/trace";
import { PAPER_NAMES, type MethodName } from "./cases";
import type { Figure } from "./document";
import { errorsOf, figure, groupBy, mean, meanSeconds, runsOf, type Outcome } from "./outcomes";

function drawn({ experiment }: Outcome, name: string, subject: string, draw: (title: string) => string): Figure {
  const title = `${PAPER_NAMES[experiment]}: ${subject}`;
  return { type: "figure", file: `${experiment}-${name}.svg`, title, svg: draw(title) };
}

export function timingFigures(outcomes: readonly Outcome[]): Figure[] {
  const panels = groupBy(outcomes, ({ shape }) => shape.length).map((sizes): LinePanel => ({
    title: `order ${sizes[0].shape.length}, rank ${sizes[0].rank}`,
    xLabel: "size of each mode",
    yLabel: "time per sweep (s)",
    counts: true,
    lines: sizes[0].methods.map((method) => ({
      method,
      points: sizes.map((outcome) => [outcome.shape[0], meanSeconds(outcome, method)]),
    })),
  }));
  return [drawn(outcomes[0], "time", "time against size", (title) => linePlot(panels, title))];
}

function meanTrace(outcome: Outcome, method: MethodName): Sweep[] {
  const traces = runsOf(outcome, method).map((run) => run.trace);
  return traces[0].seconds.map((_, sweep) => ({
    iteration: sweep + 1,
    method,
    relativeError: mean(traces.map((trace) => trace.relativeError[sweep])),
    seconds: mean(traces.map((trace) => trace.seconds[sweep])),
  }));
}

export function convergenceFigures(outcomes: readonly Outcome[]): Figure[] {
  const panels = outcomes.flatMap((outcome) => {
    const traces = outcome.methods.map((method) => meanTrace(outcome, method));
    return tracePanels(traces, outcome.label);
  });
  return [drawn(outcomes[0], "errors", "mean error against sweeps and time", (title) => linePlot(panels, title))];
}

export function stabilityFigures(outcomes: readonly Outcome[]): Figure[] {
  return groupBy(outcomes, ({ shape }) => shape[0]).map((cases) => {
    const panels = cases.map((outcome) => ({
      title: outcome.label,
      samples: outcome.methods.map((method) => ({ method, errors: errorsOf(outcome, method) })),
    }));
    const { shape, rank } = cases[0];
    const subject = `final errors on ${formatShape(shape)} at rank ${rank}`;
    return drawn(cases[0], `boxes-${shape[0]}`, subject, (title) => boxPlot(panels, title));
  });
}

export function sliceFigures(outcomes: readonly Outcome[]): Figure[] {
  return groupBy(outcomes, ({ dataset }) => dataset).flatMap((cases, index) => {
    const fits = cases.flatMap(({ trials, rank, view }) =>
      trials.flat().flatMap(({ slice, relativeError }) => {
        const caption = `${view?.reshape ? "order 6, " : ""}rank ${rank}: error ${figure(relativeError)}`;
        return slice ? [{ ...slice, caption }] : [];
      }),
    );
    if (fits.length === 0) return [];
    const pictures = [
      { caption: "original", png: Buffer.from(fits[0].before, "base64") },
      ...fits.map(({ caption, after }) => ({ caption, png: Buffer.from(after, "base64") })),
    ];
    const subject = `slice [${fits[0].where}] of ${cases[0].dataset}, before and after`;
    return [drawn(cases[0], `slice-${index + 1}`, subject, (title) => picturePlot(pictures, fits[0].aspect, title))];
  });
}
