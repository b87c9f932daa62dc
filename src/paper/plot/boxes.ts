import { fitsLogAxis } from "./log-axis";
import { drawPanels, type Panel } from "./panels";
import { quantile } from "./quantile";
import { INK, STYLES, type TracedMethod } from "./styles";

interface BoxPanel {
  title: string;
  samples: { method: TracedMethod; errors: number[] }[];
}

const FIVE_NUMBERS = [0, 0.25, 0.5, 0.75, 1];
/** In hexadecimal, to follow a colour. */
const FILL_OPACITY = "40";

function panelOf({ title, samples }: BoxPanel): Panel {
  const boxes = samples.map(({ method, errors }) => {
    const { color } = STYLES[method];
    return {
      value: FIVE_NUMBERS.map((share) => quantile(errors.filter(fitsLogAxis), share)),
      itemStyle: { color: color + FILL_OPACITY, borderColor: color, borderWidth: 1.5 },
    };
  });
  return {
    title,
    xLabel: "method",
    xAxis: { type: "category", data: samples.map(({ method }) => method), axisLabel: { color: INK } },
    yLabel: "relative error",
    yValues: samples.flatMap(({ errors }) => errors),
    series: [{ type: "boxplot", data: boxes, boxWidth: [16, 40] }],
  };
}

/** Box plots of errors, three panels to a row. */
export const boxPlot = (panels: readonly BoxPanel[], title: string): string =>
  drawPanels(panels.map(panelOf), {
    title,
    note: "Boxes span the quartiles around the median; whiskers reach the least and greatest error.",
    columns: 3,
  });
