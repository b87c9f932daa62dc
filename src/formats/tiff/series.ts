// How pages make up arrays, which tifffile calls series. The first page's description says so, if the writer knew.

import { damaged } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { product, range } from "../../base/numbers";
import { formatShape } from "../../base/text";
import { Tag } from "./directory";
import type { Page } from "./page";

/** What is kept of each page, since there may be very many. */
export interface PageSummary {
  offset: number;
  /** Pages that are alike share this. */
  look: Look;
}

export interface Look {
  shape: number[];
  /** Equal for samples of one type. */
  samples: string;
  /** A thumbnail, an overview or a mask. */
  isAuxiliary: boolean;
}

export interface Stack {
  name: string;
  pages: PageSummary[];
  pageAt(index: number): Page;
}

export interface Series {
  shape: number[];
  /** Indices. If they are too few for the shape, the rest of the samples follow those of the one page. */
  pages: number[];
}

const squeezed = (sizes: number[]): number[] => sizes.filter((size) => size !== 1);

/** The series whose `shape` is made of the pages from `first` on, or of what follows a lone page. */
function seriesFrom({ name, pages }: Stack, first: number, shape: number[], isLone = false): Series {
  const count = product(shape) / product(pages[first].look.shape);
  if (isLone || pages.length === 1) return { shape, pages: [first] };
  if (first + count <= pages.length) return { shape, pages: range(count).map((n) => first + n) };
  throw damaged(
    name,
    `it is truncated to ${pages.length - first} of the ${count} pages of ${excerpt(formatShape(shape))}`,
  );
}

function parseShaped(description: string): { shape?: unknown; truncated?: unknown } | undefined {
  try {
    const json = description.replace(/^shape=\((.*?),?\)$/, '{"shape": [$1]}');
    return json.startsWith("{") ? (JSON.parse(json) as object) : undefined;
  } catch {
    return undefined;
  }
}

/** tifffile's own: the first page of each series has its shape, as JSON. */
export function shapedSeries(stack: Stack): Series[] | undefined {
  const all: Series[] = [];
  for (let first = 0; first < stack.pages.length; first += all.at(-1)!.pages.length) {
    const page = stack.pageAt(first);
    const { shape, truncated } =
      page.directory
        .texts(Tag.Description)
        .map(parseShaped)
        .find((each) => each?.shape) ?? {};
    const isShape = Array.isArray(shape) && shape.every((size) => Number.isSafeInteger(size) && size > 0);
    // A program that edits the image may keep a description that no longer fits it.
    if (!isShape || !endsLike(shape as number[], page.shape)) return undefined;
    all.push(seriesFrom(stack, first, shape as number[], truncated === true));
  }
  return all;
}

/** Whether some of the last modes of `shape` hold just one page. */
const endsLike = (shape: number[], page: number[]): boolean =>
  range(shape.length + 1).some((n) => product(shape.slice(n)) === product(page));

/** ImageJ's hyperstacks: frames, slices and channels. One over 4 GB has a directory for its first page alone. */
export function imageJSeries(stack: Stack): Series[] | undefined {
  const page = stack.pageAt(0);
  const description = page.directory.texts(Tag.Description).find((text) => /^(ImageJ|SCIFIO)=/.test(text));
  if (description === undefined) return undefined;
  const field = (name: string): string | undefined => new RegExp(`^${name}=(.*)$`, "m").exec(description)?.[1].trim();
  const [t, z, channels, images] = ["frames", "slices", "channels", "images"].map((name) => Number(field(name) ?? 1));
  if (![t, z, channels, images].every((size) => Number.isSafeInteger(size) && size > 0)) return undefined;

  // Bio-Formats counts the bands of a page as channels.
  const [planes, , , , samples] = page.extents;
  const c = channels === planes || (channels === samples && images === t * z) ? 1 : channels;
  const order = /^(?!.*(.).*\1)[czt]{3}$/.exec(field("order")?.toLowerCase() ?? "")?.[0] ?? "czt";
  const sizes = [...order].reverse().map((axis) => ({ c, z, t })[axis]!);
  if (product(sizes) === 1 && stack.pages.length > 1) return undefined;
  return [seriesFrom(stack, 0, [...squeezed(sizes), ...page.shape])];
}

/** MetaMorph's STK: one directory, with a field that has a value for each plane. */
export function metaMorphSeries(stack: Stack): Series[] | undefined {
  const { directory, shape } = stack.pageAt(0);
  const planes = directory.count(Tag.MetaMorphPlanes);
  return planes > 1 && stack.pages.length === 1 ? [{ shape: [planes, ...shape], pages: [0] }] : undefined;
}

/** With no description, the pages that are alike are a stack. */
export function plainSeries({ pages }: Stack): Series[] {
  const stacks = new Map<Look, number[]>();
  pages.forEach(({ look }, index) => (stacks.get(look) ?? stacks.set(look, []).get(look)!).push(index));
  return [...stacks].map(([{ shape }, indices]) => ({
    shape: [...squeezed([indices.length]), ...shape],
    pages: indices,
  }));
}
