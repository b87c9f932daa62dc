// How pages make up arrays, which tifffile calls series. The first page's description says so, if the writer knew.

import { product, range, sameNumbers } from "../../../base/numbers";
import { tryOrIgnore } from "../../files/io";
import { Tag } from "./directory";
import type { Calibration } from "./gdal";
import { contiguousStart, sampleBytes, segmentsOf, type Page } from "./page";

/** What is kept of each page, since there may be very many. */
export interface PageSummary {
  offset: number;
  /** Pages that are alike share this. */
  look: Look;
  calibration?: Calibration;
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
  /** Whether a page is a mask for another. */
  hasMask: boolean;
  pageAt(index: number): Page;
}

export interface Series {
  shape: number[];
  /** Indices. If they are too few for the shape, the rest of the samples follow those of the one page. */
  pages: number[];
}

/** Stands for a description that no longer fits the pages, as when a program has edited them and kept it. */
export const STALE = "stale";

/** What a kind of description says, or undefined if the file has none of that kind. */
export type Described = Series[] | typeof STALE | undefined;

/** Writers may pad the end of a file by up to this much. */
const PADDING_BYTES = 16;

const squeezed = (sizes: number[]): number[] => sizes.filter((size) => size !== 1);

/** Whether the samples of `count` pages were written after the one directory of page `index`. */
function runsOn(stack: Stack, index: number, count: number): boolean {
  const page = stack.pageAt(index);
  const { offset, next, file } = page.directory;
  const start = contiguousStart(page, segmentsOf(page));
  if (start === undefined) return false;
  const pageBytes = product(page.shape) * sampleBytes(page);
  const end = start + count * pageBytes;
  if ([offset, next].some((directory) => directory > start && directory < end)) return false;
  // A file that ends among the later samples is truncated, and is refused when it is opened.
  return file.size >= Math.min(end, start + pageBytes + PADDING_BYTES);
}

/** The series whose `shape` is made of the pages from `first` on, or of what follows a lone page. */
function seriesFrom(stack: Stack, first: number, shape: number[], isLone = false): Series | undefined {
  const count = product(shape) / product(stack.pages[first].look.shape);
  const hasPages = first + count <= stack.pages.length;
  if ((isLone || !hasPages) && runsOn(stack, first, count)) return { shape, pages: [first] };
  const pages = hasPages ? range(count).map((n) => first + n) : [];
  const isAlike = pages.every((n) => sameNumbers(stack.pages[n].look.shape, stack.pages[first].look.shape));
  return hasPages && isAlike ? { shape, pages } : undefined;
}

function parseShaped(description: string): { shape?: unknown; truncated?: unknown } | undefined {
  const json = description.replace(/^shape=\((.*?),?\)$/, '{"shape": [$1]}');
  return json.startsWith("{") ? tryOrIgnore(() => JSON.parse(json) as object) : undefined;
}

/** tifffile's own: the first page of each series has its shape, as JSON. */
export function shapedSeries(stack: Stack): Described {
  const all: Series[] = [];
  for (let first = 0; first < stack.pages.length; first += all.at(-1)!.pages.length) {
    const page = stack.pageAt(first);
    const descriptions = page.directory.texts(Tag.Description).map(parseShaped);
    const { shape, truncated } = descriptions.find((each) => each?.shape) ?? {};
    const isShape = Array.isArray(shape) && shape.every((size) => Number.isSafeInteger(size) && size > 0);
    if (!isShape) return undefined;
    const series =
      endsWith(shape as number[], page.shape) && seriesFrom(stack, first, shape as number[], truncated === true);
    if (!series) return STALE;
    all.push(series);
  }
  return all;
}

/** Whether the last modes of `shape` are those of `page`, but for modes of size 1. */
function endsWith(shape: number[], page: number[]): boolean {
  const [all, last] = [shape, page].map(squeezed);
  return last.every((size, n) => size === all[all.length - last.length + n]);
}

/** ImageJ's hyperstacks: frames, slices and channels. One over 4 GB has a directory for its first page alone. */
export function imageJSeries(stack: Stack): Described {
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
  const series = seriesFrom(stack, 0, [...squeezed(sizes), ...page.shape]);
  return series ? [series] : STALE;
}

/** MetaMorph's STK: one directory, with a field that has a value for each plane. */
export function metaMorphSeries(stack: Stack): Described {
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

/** Whether the series leave out a page that is like one of theirs. */
export function omitsPages({ pages }: Stack, all: Series[]): boolean {
  const used = new Set(all.flatMap((series) => series.pages));
  const kindOf = (n: number): string => `${pages[n].look.shape.join()} ${pages[n].look.samples}`;
  const kinds = new Set(all.map((series) => kindOf(series.pages[0])));
  return pages.some(({ look }, n) => !used.has(n) && !look.isAuxiliary && kinds.has(kindOf(n)));
}

/**
 * Series of equal pages as one. Those that were written with one shape lie along a new first mode, and any others make a
 * stack of pages. Undefined if a series lacks a directory for some page.
 */
export function joined(stack: Stack, all: Series[], areShaped: boolean): Series | undefined {
  const pages = all.flatMap((series) => series.pages).sort((a, b) => a - b);
  const page = stack.pages[pages[0]].look.shape;
  if (all.some((series) => product(series.shape) !== series.pages.length * product(page))) return undefined;
  const isRepeated = areShaped && all.every(({ shape }) => sameNumbers(shape, all[0].shape));
  return { shape: isRepeated ? [all.length, ...all[0].shape] : [pages.length, ...page], pages };
}
