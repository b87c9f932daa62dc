// TIFF and BigTIFF, with the shapes of tifffile.imread() and the values of GDAL.

import { damaged, TralsError } from "../../../base/errors";
import { excerpt } from "../../../base/excerpt";
import { product, sameNumbers } from "../../../base/numbers";
import { formatShape } from "../../../base/text";
import type { Encoding } from "../encoding";
import { contiguous, pacer, unpacked, type Sink } from "../entries";
import { arrayName, refuse, unreadable, type Entries, type Format, type Listed } from "../format";
import type { OpenFile } from "../open-file";
import { startsWith } from "../sniff";
import { Directory, Tag, TiffFile } from "./directory";
import { calibrated, calibrationOf } from "./gdal";
import { omeSeries } from "./ome";
import { contiguousStart, encodingOf, pageOf, sampleBytes, segmentsOf } from "./page";
import { imageJSeries, joined, metaMorphSeries, omitsPages, plainSeries, shapedSeries } from "./series";
import type { Look, PageSummary, Series, Stack } from "./series";
import { checkUnpackable, Unpacker, workingBytes } from "./unpack";

const SIGNATURES = ["II*\0", "MM\0*", "II+\0\x08\0\0\0", "MM\0+\0\x08\0\0"];
const MAX_PAGES = 1_000_000;
/** The bits of a subfile's type. */
const REDUCED_RESOLUTION = 0x1;
const MASK = 0x4;

async function readStack(file: OpenFile): Promise<Stack> {
  const { name } = file.input;
  const tiff = new TiffFile(file.input, await file.size(), await file.head());
  const pace = pacer(file.options.signal);
  const looks = new Map<string, Look>();
  const pages: PageSummary[] = [];
  const seen = new Set<number>();
  let hasMask = false;
  for (let offset = tiff.firstDirectory; offset !== 0; await pace()) {
    if (seen.size === seen.add(offset).size) throw damaged(name, "its directories form a loop");
    if (seen.size > MAX_PAGES)
      throw new TralsError(`${name} has over ${MAX_PAGES} pages, the limit. Save it with np.save.`);
    const directory = new Directory(tiff, offset);
    const { shape, bits, formats, compression, predictor, photometric } = pageOf(directory);
    const subfileType = directory.number(Tag.SubfileType, 0);
    hasMask ||= (subfileType & MASK) !== 0;
    const isAuxiliary = (subfileType & (REDUCED_RESOLUTION | MASK)) !== 0;
    const look = { shape, samples: `${bits.join()} ${formats.join()}`, isAuxiliary };
    // As in tifffile, pages that are packed in different ways are not alike.
    const signature = JSON.stringify([look.shape, look.samples, compression, predictor, photometric]);
    if (!looks.has(signature)) looks.set(signature, look);
    if (!shape.includes(0)) pages.push({ offset, look: looks.get(signature)!, calibration: calibrationOf(directory) });
    offset = directory.next;
  }
  if (pages.length === 0) throw damaged(name, "it has no image");
  return { name, pages, hasMask, pageAt: (index) => pageOf(new Directory(tiff, pages[index].offset)) };
}

/** Where a description and the pages disagree, the pages win. Thumbnails, overviews and masks are left out. */
function seriesIn(stack: Stack, warn: (message: string) => void): { all: Series[]; source?: "tifffile" | "OME" } {
  const shaped = shapedSeries(stack);
  const ome = Array.isArray(shaped) ? undefined : omeSeries(stack);
  const described = ome ?? shaped ?? imageJSeries(stack) ?? metaMorphSeries(stack);
  const fits = Array.isArray(described) && !omitsPages(stack, described);
  if (described && !fits)
    warn(
      "has a description that does not fit its pages, so its shape is taken from the pages. Check that none is lost",
    );
  const all = fits ? described : plainSeries(stack);
  const main = all.filter(({ pages }) => !stack.pages[pages[0]].look.isAuxiliary);
  return { all: main.length > 0 ? main : all, source: all === shaped ? "tifffile" : all === ome ? "OME" : undefined };
}

/** How the first of the pages `indices` that is unlike the first differs from it, if any is. */
function inequality({ pages }: Stack, indices: number[]): string | undefined {
  const first = pages[indices[0]].look;
  const odd = indices.find(
    (n) => !sameNumbers(pages[n].look.shape, first.shape) || pages[n].look.samples !== first.samples,
  );
  if (odd === undefined) return undefined;
  const [size, oddSize] = [first, pages[odd].look].map(({ shape }) => excerpt(formatShape(shape)));
  return size === oddSize
    ? `has pages of unequal type: pages ${indices[0]} and ${odd} have different samples`
    : `has pages of unequal size: page ${indices[0]} is ${size}, but page ${odd} is ${oddSize}`;
}

/** What the entries of a series are made from `stored`. Each result serves one reading. */
function entryEncoding(stack: Stack, pages: number[], stored: Encoding): Encoding {
  const calibrations = pages.map((n) => stack.pages[n].calibration);
  return calibrated(stored, stack.pageAt(pages[0]), calibrations);
}

async function openSeries(file: OpenFile, stack: Stack, { shape, pages }: Series, name: string): Promise<Entries> {
  const pace = pacer(file.options.signal);
  const first = stack.pageAt(pages[0]);
  const pageBytes = product(first.shape) * sampleBytes(first);
  const start = contiguousStart(first, segmentsOf(first));
  let isContiguous = true;
  let working = 0;
  for (const [place, index] of pages.entries()) {
    const page = stack.pageAt(index);
    checkUnpackable(page);
    const segments = segmentsOf(page);
    isContiguous &&= start !== undefined && contiguousStart(page, segments) === start + place * pageBytes;
    working = Math.max(working, workingBytes(page, segments));
    await pace();
  }
  if (isContiguous) {
    const stored = encodingOf(first, first.directory.file.bigEndian) as Encoding;
    return contiguous(file, { name, shape, encoding: entryEncoding(stack, pages, stored) }, start!);
  }
  const count = product(shape) / product(first.shape);
  if (count > pages.length) throw damaged(name, `it is truncated to ${pages.length} of its ${count} pages`);
  const encoding = encodingOf(first, false) as Encoding;
  async function fill(sink: Sink): Promise<void> {
    const unpacker = new Unpacker(sink, encoding);
    for (const [place, index] of pages.entries()) await unpacker.putPage(stack.pageAt(index), place, count);
  }
  return unpacked(file, { name, shape, encoding: entryEncoding(stack, pages, encoding) }, fill, working);
}

function listSeries(file: OpenFile, stack: Stack, series: Series, key: string | undefined): Listed {
  const { shape, pages } = series;
  const [unequal, encoding] = [inequality(stack, pages), encodingOf(stack.pageAt(pages[0]), false)];
  if (unequal) return refuse(file, key, unreadable("unequal pages", `${unequal}. Save pages that are alike`), shape);
  if ("why" in encoding) return refuse(file, key, encoding, shape);
  const { dtype } = entryEncoding(stack, pages, encoding);
  return { key, dtype, shape, order: "C", open: () => openSeries(file, stack, series, arrayName(file, key)) };
}

export const open: Format = async (file) => {
  const head = await file.head();
  if (!SIGNATURES.some((signature) => startsWith(head, signature))) return undefined;
  const stack = await readStack(file);
  const warn = (message: string): void => file.options.onWarning?.(`${stack.name} ${message}.`);
  const { all, source } = seriesIn(stack, warn);
  if (stack.hasMask)
    warn("has a mask, which is not applied. Turn it into NaN with gdalwarp -ot Float32 -dstnodata nan");
  const listed = (n: number): Listed => listSeries(file, stack, all[n], all.length > 1 ? String(n) : undefined);
  /** Frames that were appended one by one are a series each, and belong together. OME's images stand apart. */
  function withoutKey(): Listed {
    const remedy = `Choose a series with --key, from 0 to ${all.length - 1}; trals info lists them`;
    const firstPages = all.map(({ pages }) => pages[0]);
    const unequal = inequality(stack, firstPages);
    if (unequal) return refuse(file, undefined, unreadable("unequal pages", `${unequal}. ${remedy}`));
    const whole = source === "OME" ? undefined : joined(stack, all, source === "tifffile");
    const outcome = whole ? "which are read as one stack" : "of which only the first is read";
    warn(`holds ${all.length} series, ${outcome}. ${remedy}`);
    return whole ? listSeries(file, stack, whole, undefined) : listed(0);
  }
  return {
    list: () => all.map((_, n) => listed(n)),
    find: (key) => (key === undefined && all.length > 1 ? withoutKey() : undefined),
  };
};
