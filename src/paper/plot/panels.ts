// A figure as a grid of panels, drawn by ECharts as static SVG. scripts/build.js lists the parts of it that we have.

import { init, type EChartsOption, type SeriesOption, type XAXisComponentOption } from "#echarts";
import { printable } from "../../base/text";
import { logTicks } from "./log-axis";
import { FONT, INK, type TracedMethod } from "./styles";

export interface Panel {
  title?: string;
  xLabel: string;
  xAxis: XAXisComponentOption;
  yLabel: string;
  /** What the vertical axis, always logarithmic, must enclose. */
  yValues: number[];
  series: SeriesOption[];
}

export interface Layout {
  title: string;
  /** Small print under the title. */
  note?: string;
  columns: number;
  legend?: TracedMethod[];
}

const WIDTH = 960;
const EDGE = 16;
const HEADER = 62;
const LEGEND_WIDTH = 300;
/** Around each panel's plotting area, for its title and its axes' labels. */
const MARGIN = { left: 88, right: 20, top: 32, bottom: 58 };

const AXIS = {
  nameLocation: "middle",
  nameMoveOverlap: false,
  nameTextStyle: { color: INK },
  axisLine: { show: true, onZero: false, lineStyle: { color: "#777777" } },
} as const;

function logAxis({ yLabel, yValues }: Panel, gridIndex: number): object {
  const { values, label } = logTicks(yValues);
  return {
    ...AXIS,
    type: "log",
    gridIndex,
    name: yLabel,
    nameGap: 66,
    min: values[0],
    max: values.at(-1),
    axisTick: { show: true, customValues: values },
    axisLabel: { customValues: values, formatter: label, color: INK },
    splitLine: { lineStyle: { color: "#e6e6e6" } },
  };
}

function renderSvg(option: EChartsOption, height: number): string {
  const chart = init(null, null, { renderer: "svg", ssr: true, width: WIDTH, height });
  try {
    chart.setOption({ ...option, animation: false, backgroundColor: "#ffffff", textStyle: { fontFamily: FONT } });
    return chart.renderToSVGString();
  } finally {
    chart.dispose();
  }
}

/** Titles may hold any text: ECharts escapes markup, and reads `{a|b}` only in styles that define `rich`. */
export function drawPanels(panels: readonly Panel[], { title, note, columns, legend = [] }: Layout): string {
  const cell = { width: WIDTH / columns, height: columns > 2 ? 260 : 330 };
  const grids = panels.map((_, index) => ({
    left: (index % columns) * cell.width + MARGIN.left,
    top: HEADER + Math.floor(index / columns) * cell.height + MARGIN.top,
    width: cell.width - MARGIN.left - MARGIN.right,
    height: cell.height - MARGIN.top - MARGIN.bottom,
    outerBoundsMode: "none" as const,
  }));
  const titleWidth = WIDTH - 2 * EDGE - (legend.length > 0 ? LEGEND_WIDTH : 0);
  const option: EChartsOption = {
    title: [
      {
        text: printable(title),
        subtext: note,
        left: EDGE,
        top: 10,
        itemGap: 6,
        subtextStyle: { color: "#555555" },
        textStyle: { color: INK, fontSize: 16, width: titleWidth, overflow: "truncate" },
      },
      ...panels.map((panel, index) => ({
        text: printable(panel.title ?? ""),
        left: grids[index].left + grids[index].width / 2,
        top: grids[index].top - MARGIN.top + 4,
        padding: 0,
        textAlign: "center" as const,
        textStyle: { color: INK, fontSize: 13, fontWeight: "normal" as const },
      })),
    ],
    legend: { show: legend.length > 0, data: legend, top: 12, right: EDGE, itemWidth: 34, itemHeight: 10, itemGap: 14 },
    grid: grids,
    xAxis: panels.map(({ xAxis, xLabel }, gridIndex) => ({ ...AXIS, ...xAxis, gridIndex, name: xLabel, nameGap: 28 })),
    yAxis: panels.map(logAxis),
    series: panels.flatMap(({ series }, index) =>
      series.map((each) => ({ ...each, xAxisIndex: index, yAxisIndex: index, silent: true })),
    ),
  };
  return renderSvg(option, HEADER + Math.ceil(panels.length / columns) * cell.height);
}
