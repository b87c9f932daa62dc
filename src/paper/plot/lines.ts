import type { LineSeriesOption } from "#echarts";
import { fitsLogAxis } from "./log-axis";
import { drawPanels, type Panel } from "./panels";
import { METHOD_NAMES, STYLES, type TracedMethod } from "./styles";

export interface Line {
  method: TracedMethod;
  points: [x: number, y: number][];
  /** The first point is another line's last, and only joins the two. */
  continues?: boolean;
}

export interface LinePanel {
  title?: string;
  xLabel: string;
  yLabel: string;
  /** The horizontal axis has whole numbers, and need not start at 0. */
  counts?: boolean;
  lines: Line[];
}

/** More markers than this would merge into a band. */
const MAX_MARKERS = 40;

const ownPoints = ({ points, continues }: Line): Line["points"] => points.slice(continues ? 1 : 0);

function seriesOf({ method, points, continues }: Line, markerStep: number): LineSeriesOption {
  const { color, symbol, symbolSize, width, dash } = STYLES[method];
  const isMarked = (index: number): boolean => index >= Number(continues ?? 0) && index % markerStep === 0;
  return {
    type: "line",
    name: method,
    data: points.map(([x, y], index) => ({
      value: [x, fitsLogAxis(y) ? y : NaN],
      symbol: isMarked(index) ? symbol : "none",
    })),
    color,
    symbol,
    symbolSize,
    lineStyle: { width, type: dash },
    z: 3 + METHOD_NAMES.indexOf(method),
  };
}

function panelOf({ lines, counts, ...labels }: LinePanel): Panel {
  const markerStep = Math.ceil(Math.max(...lines.map((line) => ownPoints(line).length)) / MAX_MARKERS);
  return {
    ...labels,
    xAxis: {
      type: "value",
      scale: counts,
      minInterval: counts ? 1 : 0,
      splitLine: { show: false },
      axisLabel: { hideOverlap: true },
    },
    yValues: lines.flatMap(({ points }) => points.map(([, y]) => y)),
    series: lines.map((line) => seriesOf(line, markerStep)),
  };
}

/** Two panels to a row, each with a logarithmic vertical axis. */
export function linePlot(panels: readonly LinePanel[], title: string): string {
  const lines = panels.flatMap((panel) => panel.lines);
  const hasGaps = lines.some(({ points }) => points.some(([, y]) => !fitsLogAxis(y)));
  const gaps = hasGaps ? "Values that are 0 or not finite have no place on a log axis, and are left out." : undefined;
  return drawPanels(panels.map(panelOf), {
    title,
    note: lines.length === 0 ? "No sweeps were run." : gaps,
    columns: 2,
    legend: METHOD_NAMES.filter((method) => lines.some((line) => line.method === method)),
  });
}
