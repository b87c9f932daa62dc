// Greyscale pictures side by side. They are embedded as PNG, since a heat map would take an element for every entry.

import { clamp } from "../../base/numbers";
import { escapeMarkup } from "./markup";
import { FONT, INK } from "./styles";

interface Picture {
  caption: string;
  png: Buffer;
}

const WIDTH = 960;
const HEADER = 76;
const MARGIN = { left: 30, right: 10, bottom: 34 };
const MAX_SIDE = 300;

const text = (content: string, attributes: string): string => `<text ${attributes}>${escapeMarkup(content)}</text>`;

/** `aspect` is rows per column. Pictures far from square are stretched, so that a short mode stays visible. */
export function picturePlot(pictures: readonly Picture[], aspect: number, title: string): string {
  const width = Math.min(Math.floor(WIDTH / pictures.length) - MARGIN.left - MARGIN.right, MAX_SIDE);
  const height = Math.round(width * clamp(aspect, 0.4, 1.5));
  const panels = pictures.map(({ caption, png }, index) => {
    const left = index * (MARGIN.left + width + MARGIN.right) + MARGIN.left;
    return [
      `<g transform="translate(${left} ${HEADER})" text-anchor="middle" font-size="12">`,
      text(caption, `x="${width / 2}" y="-10" font-size="13"`),
      `<image width="${width}" height="${height}" preserveAspectRatio="none" style="image-rendering:pixelated" ` +
        `href="data:image/png;base64,${png.toString("base64")}"/>`,
      text("mode 1", `x="${width / 2}" y="${height + 16}"`),
      text("mode 0", `transform="translate(-7 ${height / 2}) rotate(-90)"`),
      "</g>",
    ];
  });
  const total = HEADER + height + MARGIN.bottom;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${total}" viewBox="0 0 ${WIDTH} ${total}" ` +
      `font-family="${FONT}" fill="${INK}">`,
    `<rect width="${WIDTH}" height="${total}" fill="#ffffff"/>`,
    text(title, `x="21" y="29" font-size="16" font-weight="bold"`),
    ...panels.flat(),
    "</svg>",
  ].join("\n");
}
