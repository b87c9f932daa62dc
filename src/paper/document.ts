// A report as blocks of plain text, and its renderings as Markdown and as one self-contained page.

import { escapeMarkup } from "./plot/markup";
import { SIGNATURE } from "./folder";

export interface Figure {
  type: "figure";
  file: string;
  title: string;
  svg: string;
}

export type Block =
  | Figure
  | { type: "heading"; level: 1 | 2 | 3; text: string }
  | { type: "paragraph"; text: string }
  | { type: "table"; head: string[]; rows: string[][] };

export const heading = (level: 1 | 2 | 3, text: string): Block => ({ type: "heading", level, text });
export const paragraph = (text: string): Block => ({ type: "paragraph", text });
export const table = (head: string[], rows: string[][]): Block => ({ type: "table", head, rows });

const COMMENT = `<!-- ${SIGNATURE} -->`;

const ENTITIES: Partial<Record<string, string>> = { "<": "&lt;", ">": "&gt;", "&": "&amp;" };

const escapeMarkdown = (text: string): string =>
  text.replace(/[\\`*_[\]|~#$<>&]/g, (character) => ENTITIES[character] ?? `\\${character}`);

function markdownOf(block: Block): string {
  const row = (cells: string[]): string => `| ${cells.map(escapeMarkdown).join(" | ")} |`;
  switch (block.type) {
    case "heading":
      return `${"#".repeat(block.level)} ${escapeMarkdown(block.text)}`;
    case "paragraph":
      return escapeMarkdown(block.text);
    case "table":
      return [block.head, block.head.map(() => "---"), ...block.rows].map(row).join("\n");
    case "figure":
      return `![${escapeMarkdown(block.title)}](${block.file})`;
  }
}

function htmlOf(block: Block): string {
  const element = (tag: string, text: string): string => `<${tag}>${escapeMarkup(text)}</${tag}>`;
  const row = (tag: string, cells: string[]): string => `<tr>${cells.map((cell) => element(tag, cell)).join("")}</tr>`;
  switch (block.type) {
    case "heading":
      return element(`h${block.level}`, block.text);
    case "paragraph":
      return element("p", block.text);
    case "table":
      return ["<table>", row("th", block.head), ...block.rows.map((cells) => row("td", cells)), "</table>"].join("\n");
    case "figure":
      return `<figure role="img" aria-label="${escapeMarkup(block.title)}">${block.svg}</figure>`;
  }
}

const STYLE = `
body { max-width: 960px; margin: 2em auto; padding: 0 1em; font: 15px/1.5 Helvetica, Arial, sans-serif; color: #222; background: #fff; overflow-wrap: break-word }
h2 { margin-top: 2em; border-bottom: 1px solid #ccc }
h3 { margin: 1.6em 0 0.3em; font-size: 1em }
table { display: block; overflow-x: auto; margin: 1em 0; border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: 0.25em 1.4em 0.25em 0; border-bottom: 1px solid #e6e6e6; text-align: left; vertical-align: top }
th { border-color: #777 }
figure { margin: 1.5em 0 }
svg { max-width: 100%; height: auto }
`;

export const toMarkdown = (blocks: readonly Block[]): string =>
  `${[COMMENT, ...blocks.map(markdownOf)].join("\n\n")}\n`;

export const toHtml = (blocks: readonly Block[], title: string): string => `<!doctype html>
${COMMENT}
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeMarkup(title)}</title>
<style>${STYLE}</style>
</head>
<body>
${blocks.map(htmlOf).join("\n")}
</body>
</html>
`;

export const toSvgFile = ({ svg }: Figure): string => `${svg.replace("<svg", `<svg data-about="${SIGNATURE}"`)}\n`;
