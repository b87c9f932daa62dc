// One image of a TIFF. Its samples are cut into segments, strips or tiles, each of which is packed on its own.

import { ITEM_BYTES } from "../../../base/dtype";
import { damaged, TralsError } from "../../../base/errors";
import { product } from "../../../base/numbers";
import { byRule, floatRule, ieeeFields } from "../bit-fields";
import { dtypeOf, plain, type Encoding } from "../encoding";
import { COMPLEX, unreadable, type Unreadable } from "../format";
import { Tag, type Directory } from "./directory";

export const UNCOMPRESSED = 1;

export const enum Photometric {
  Rgb = 2,
  YCbCr = 6,
}

const enum SampleFormat {
  Unsigned = 1,
  Signed,
  Float,
  Untyped,
  ComplexInteger,
  ComplexFloat,
}

const FAMILIES: Partial<Record<SampleFormat, string>> = {
  [SampleFormat.Unsigned]: "uint",
  [SampleFormat.Signed]: "int",
  [SampleFormat.Float]: "float",
  [SampleFormat.Untyped]: "uint",
};

/** Bands that are stored apart, depth, rows, columns, and bands that are stored together. */
export type Extents = [planes: number, depth: number, rows: number, columns: number, samples: number];

export interface Page {
  directory: Directory;
  /** As tifffile gives it. */
  shape: number[];
  extents: Extents;
  /** Of a segment. A tile is stored whole even where it overhangs the image, but the last strip may be short. */
  segment: Extents;
  isTiled: boolean;
  /** One number if all bands agree. */
  bits: number[];
  formats: SampleFormat[];
  compression: number;
  predictor: number;
  photometric: Photometric;
  isBitReversed: boolean;
}

export function pageOf(directory: Directory): Page {
  const depth = directory.number(Tag.Depth, 1);
  const [rows, columns] = [Tag.Height, Tag.Width].map((tag) => directory.number(tag, 0));
  const bands = directory.number(Tag.SamplesPerPixel, 1);
  const photometric: Photometric = directory.number(Tag.Photometric, 0);
  const isPlanar = directory.number(Tag.Planar, 1) === 2;
  const [planes, samples] = isPlanar ? [bands, 1] : [1, bands];
  const isTiled = directory.count(Tag.TileWidth) > 0;
  const [tileRows, tileColumns] = isTiled ? [Tag.TileHeight, Tag.TileWidth].map((tag) => directory.number(tag, 0)) : [];
  const segment: Extents = isTiled
    ? [1, directory.number(Tag.TileDepth, 1), tileRows, tileColumns, samples]
    : [1, 1, Math.min(directory.number(Tag.RowsPerStrip, 0) || rows, rows), columns, samples];
  const image = depth === 1 ? [rows, columns] : [depth, rows, columns];
  const hasBands = bands !== 1 || photometric === Photometric.Rgb;
  const distinct = (tag: Tag): number[] => (directory.count(tag) ? [...new Set(directory.numbers(tag, bands))] : [1]);
  return {
    directory,
    shape: !hasBands ? image : isPlanar ? [bands, ...image] : [...image, bands],
    extents: [planes, depth, rows, columns, samples],
    segment,
    isTiled,
    bits: distinct(Tag.BitsPerSample),
    formats: distinct(Tag.SampleFormat),
    compression: directory.number(Tag.Compression, UNCOMPRESSED),
    predictor: directory.number(Tag.Predictor, 1),
    photometric,
    isBitReversed: directory.number(Tag.FillOrder, 1) === 2,
  };
}

/** The bytes that a sample takes once unpacked. Unsigned integers of an odd number of bits are widened. */
export const sampleBytes = ({ bits: [bits], formats: [format] }: Page): number =>
  format === SampleFormat.Float ? bits / 8 : 2 ** Math.ceil(Math.log2(Math.ceil(bits / 8)));

/** Of a page's unpacked samples, or else why they cannot be read. */
export function encodingOf(page: Page, bigEndian: boolean): Encoding | Unreadable {
  const [[bits], [format]] = [page.bits, page.formats];
  if (format === SampleFormat.ComplexInteger || format === SampleFormat.ComplexFloat) return COMPLEX;
  const family = FAMILIES[format];
  const [isUnsigned, dtype] = [family === "uint", family && dtypeOf(family, sampleBytes(page))];
  if (page.bits.length === 1 && page.formats.length === 1) {
    if (isUnsigned && bits === 1) return plain("bool");
    if (dtype && (8 * ITEM_BYTES[dtype] === bits || (isUnsigned && bits < 32))) return plain(dtype, bigEndian);
    if (family === "float" && bits === 24) return byRule(3, floatRule(ieeeFields(7, 16)), bigEndian);
  }
  const samples = `samples of ${page.bits.join(", ")} bits in format ${page.formats.join(", ")}`;
  const why = `has ${samples}, which trals does not read. Save it with 8, 16 or 32 bits in each band`;
  return unreadable("unusual type", why);
}

/** The stored bytes of one row of a segment. Each row starts on a new byte. */
export const rowBytes = ({ segment: [, , , columns, samples], bits: [bits] }: Page): number =>
  Math.ceil((columns * samples * bits) / 8);

/** How many segments there are along each axis. */
export const segmentGrid = ({ extents, segment }: Page): number[] =>
  extents.map((size, axis) => Math.ceil(size / segment[axis]));

/** The rows that segment `index` stores, over all its depth. */
export function rowsIn({ isTiled, segment: [, depth, rows], extents: [, , height] }: Page, index: number): number {
  return isTiled ? depth * rows : Math.min(rows, height - (index % Math.ceil(height / rows)) * rows);
}

export interface Segments {
  starts: number[];
  /** 0 for a segment that was left out because it is blank. */
  lengths: number[];
}

/** Where the segments lie, in C order of their grid, once it is sure that the file has them all. */
export function segmentsOf(page: Page): Segments {
  const { directory, compression } = page;
  const { file } = directory;
  const count = product(segmentGrid(page));
  const [starts, counts] = (
    directory.count(Tag.TileOffsets) ? [Tag.TileOffsets, Tag.TileByteCounts] : [Tag.StripOffsets, Tag.StripByteCounts]
  ).map((tag) => directory.numbers(tag, count));
  if (starts.length !== count || (counts.length !== count && compression !== UNCOMPRESSED)) {
    const found = Math.min(starts.length, counts.length);
    throw damaged(file.input.name, `a page has ${found} of its ${count} strips or tiles`);
  }
  const lengths = starts.map((start, index) => {
    if (start === 0 || counts[index] === 0) return 0;
    const length = compression === UNCOMPRESSED ? rowsIn(page, index) * rowBytes(page) : counts[index];
    if (counts[index] < length)
      throw damaged(file.input.name, `a strip or tile has ${counts[index]} of its ${length} bytes`);
    file.checkWithin(start, length, "a strip or tile");
    return length;
  });
  return { starts, lengths };
}

/** Where a page's samples start, if they lie side by side just as they are to be read. */
export function contiguousStart(page: Page, { starts, lengths }: Segments): number | undefined {
  const { compression, predictor, isBitReversed, isTiled, bits } = page;
  if (compression !== UNCOMPRESSED || predictor !== 1 || isBitReversed || isTiled) return undefined;
  if (bits[0] !== 8 * sampleBytes(page) || lengths.includes(0)) return undefined;
  return starts.every((start, n) => n === 0 || start === starts[n - 1] + lengths[n - 1]) ? starts[0] : undefined;
}

export const unsupported = ({ directory }: Page, what: string): TralsError =>
  new TralsError(
    `${directory.file.input.name} has ${what}, which trals does not read. ` +
      `Save it again, as with tifffile.imwrite(new, tifffile.imread(path), compression="zlib").`,
  );
