// A TIFF's chain of directories, each a list of tagged fields. BigTIFF has 8-byte offsets and counts in place of 4.

import { damaged, truncated } from "../../../base/errors";
import type { Input } from "../../files/input";
import { readAt } from "../../files/io";
import { Fields } from "../fields";

export const enum Tag {
  SubfileType = 254,
  Width = 256,
  Height = 257,
  BitsPerSample = 258,
  Compression = 259,
  Photometric = 262,
  FillOrder = 266,
  Description = 270,
  StripOffsets = 273,
  SamplesPerPixel = 277,
  RowsPerStrip = 278,
  StripByteCounts = 279,
  Planar = 284,
  Predictor = 317,
  TileWidth = 322,
  TileHeight = 323,
  TileOffsets = 324,
  TileByteCounts = 325,
  SampleFormat = 339,
  JpegTables = 347,
  Subsampling = 530,
  Depth = 32997,
  TileDepth = 32998,
  MetaMorphPlanes = 33629,
  GdalMetadata = 42112,
  NoData = 42113,
  LercParameters = 50674,
}

/** By the code of a field's type, and 0 where there is no such type. */
const TYPE_BYTES = [0, 1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4, 0, 0, 8, 8, 8];
const MAX_FIELDS = 4096;
const MAX_FIELD_BYTES = 2 ** 25;

export class TiffFile {
  readonly bigEndian: boolean;
  /** Of an offset, or of the count in a field. */
  readonly wordBytes: number;
  readonly firstDirectory: number;

  constructor(
    readonly input: Input,
    readonly size: number,
    head: Buffer,
  ) {
    this.bigEndian = head.toString("latin1", 0, 2) === "MM";
    this.wordBytes = head.subarray(2, 4).includes(43) ? 8 : 4;
    this.firstDirectory = this.read(this.wordBytes, this.wordBytes, "the header").unsigned(0, this.wordBytes);
  }

  checkWithin(start: number, length: number, what: string): void {
    if (start + length > this.size) throw truncated(this.input.name, what, length, this.size - start);
  }

  read(start: number, length: number, what: string): Fields {
    this.checkWithin(start, length, what);
    return new Fields(readAt(this.input, start, length), this.bigEndian, this.input.name);
  }
}

/** A field's values are read only when they are asked for, so a fault in one that trals has no use for does no harm. */
export class Directory {
  /** Where the next directory is, or 0. */
  readonly next: number;
  private readonly entries: { tag: Tag; entry: Fields }[] = [];

  constructor(
    readonly file: TiffFile,
    readonly offset: number,
  ) {
    const { wordBytes } = file;
    const [countBytes, entryBytes] = [wordBytes === 8 ? 8 : 2, 4 + 2 * wordBytes];
    const count = file.read(offset, countBytes, "a directory").unsigned(0, countBytes);
    if (count > MAX_FIELDS) throw damaged(file.input.name, `a directory claims ${count} fields`);
    const table = file.read(offset + countBytes, count * entryBytes + wordBytes, "a directory");
    for (let n = 0; n < count; n++) {
      const entry = table.part(n * entryBytes, (n + 1) * entryBytes);
      this.entries.push({ tag: entry.unsigned(0, 2), entry });
    }
    this.next = table.unsigned(count * entryBytes, wordBytes);
  }

  /** The number of a field's values, which is 0 if it is absent. */
  count(tag: Tag): number {
    return this.entriesOf(tag)[0]?.unsigned(4, this.file.wordBytes) ?? 0;
  }

  /** The first `most` values of a field of unsigned integers. */
  numbers(tag: Tag, most = Infinity): number[] {
    const [entry] = this.entriesOf(tag);
    if (!entry) return [];
    const { size, values } = this.valuesOf(entry, most);
    return Array.from({ length: values.bytes.length / size }, (_, n) => values.unsigned(n * size, size));
  }

  number(tag: Tag, otherwise: number): number {
    return this.numbers(tag, 1)[0] ?? otherwise;
  }

  /** Of each field with this tag: tifffile writes two descriptions. */
  bytes(tag: Tag): Buffer[] {
    return this.entriesOf(tag).map((entry) => this.valuesOf(entry, Infinity).values.bytes);
  }

  texts(tag: Tag): string[] {
    return this.bytes(tag).map((bytes) => bytes.toString().replaceAll("\0", "").trim());
  }

  private entriesOf(tag: Tag): Fields[] {
    return this.entries.filter((each) => each.tag === tag).map(({ entry }) => entry);
  }

  /** Values that fit in a word are in the entry itself. */
  private valuesOf(entry: Fields, most: number): { size: number; values: Fields } {
    const { file } = this;
    const { wordBytes } = file;
    const [size, count] = [TYPE_BYTES[entry.unsigned(2, 2)], entry.unsigned(4, wordBytes)];
    const [at, length] = [4 + wordBytes, Math.min(count, most) * (size ?? 0)];
    if (!size || length > MAX_FIELD_BYTES)
      throw damaged(file.input.name, `its field ${entry.unsigned(0, 2)} is malformed`);
    if (count * size <= wordBytes) return { size, values: entry.part(at, at + length) };
    return { size, values: file.read(entry.unsigned(at, wordBytes), length, "a field") };
  }
}
