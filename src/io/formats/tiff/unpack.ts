// Unpacks pages, a strip or a run of tiles at a time.

import { CHUNK_BYTES } from "../../archives/inflate";
import { damaged } from "../../../base/errors";
import { excerpt } from "../../../base/excerpt";
import { clamp, product } from "../../../base/numbers";
import { formatBytes } from "../../../base/text";
import { readFully } from "../../files/io";
import { inflatingCursor, plainCursor, type Stretch } from "../cursor";
import { fromFloat64, reusedBuffer, type Encoding } from "../encoding";
import type { Sink } from "../entries";
import { codecOf, DEFLATE, JPEG, LERC, unpackerOf } from "./codecs";
import { Tag } from "./directory";
import { noDataOf } from "./gdal";
import { Photometric, rowBytes, rowsIn, sampleBytes, segmentGrid, segmentsOf, UNCOMPRESSED, unsupported } from "./page";
import type { Page, Segments } from "./page";
import { checkPredictor, reverseBits, sampleDecoder } from "./samples";

/** Tiles are gathered side by side up to this size, so that their rows are written in long runs. */
const BAND_BYTES = 2 ** 22;
/** A larger segment is read a few rows at a time, if its compression allows. */
const SMALL_SEGMENT_BYTES = 2 ** 20;
/** A segment is held packed, within its codec, unpacked, and as samples. A tile is also in its band. */
const SEGMENT_COPIES = 6;
const MAX_SEGMENT_BYTES = 2 ** 29;

const segmentBytes = (page: Page): number => product(page.segment) * sampleBytes(page);

const isStreamed = (page: Page): boolean =>
  [UNCOMPRESSED, ...DEFLATE].includes(page.compression) &&
  !page.isBitReversed &&
  segmentBytes(page) > SMALL_SEGMENT_BYTES;

/** Refuses a page that cannot be unpacked. */
export function checkUnpackable(page: Page): void {
  const { directory, compression, photometric, segment, bits } = page;
  codecOf(page);
  checkPredictor(page);
  if (compression === JPEG && (bits[0] !== 8 || ![1, 3].includes(segment[4]))) {
    throw unsupported(page, `JPEG compression of ${segment[4]} bands of ${bits[0]} bits`);
  }
  // Writers disagree on whether LERC's numbers are then swapped.
  if (compression === LERC && directory.file.bigEndian && bits[0] > 8)
    throw unsupported(page, "big-endian LERC compression");
  const isSubsampled = directory.numbers(Tag.Subsampling).some((factor) => factor > 1);
  if (photometric === Photometric.YCbCr && isSubsampled && (compression !== JPEG || segment[4] === 1)) {
    throw unsupported(page, "subsampled YCbCr colours");
  }
}

/** The memory that unpacking a page takes, once it is sure to be within the limit. */
export function workingBytes(page: Page, { lengths }: Segments): number {
  const held =
    isStreamed(page) && !page.isTiled
      ? segmentBytes(page) / page.segment[2]
      : lengths.reduce((most, length) => Math.max(most, length), segmentBytes(page));
  if (held <= MAX_SEGMENT_BYTES) return SEGMENT_COPIES * held;
  const limit = formatBytes(MAX_SEGMENT_BYTES);
  throw unsupported(page, `strips or tiles of ${formatBytes(held)}, past the limit of ${limit}`);
}

export class Unpacker {
  private readonly rooms = { packed: reusedBuffer(), rows: reusedBuffer(), band: reusedBuffer() };
  private readonly decode = sampleDecoder();

  /** `encoding` is that of the unpacked samples. */
  constructor(
    private readonly sink: Sink,
    private readonly encoding: Encoding,
  ) {}

  /** Puts `page` in the sink, as number `place` of `count` pages. */
  async putPage(page: Page, place: number, count: number): Promise<void> {
    const segments = segmentsOf(page);
    if (page.isTiled) return this.putTiles(page, segments, place, count);
    let first = place * product(page.extents);
    for (let index = 0; index < segments.starts.length; index++) {
      for await (const samples of this.samplesIn(page, segments, index)) {
        await this.sink.put(first, samples);
        first += samples.length / this.encoding.itemBytes;
      }
    }
  }

  private async putTiles(page: Page, segments: Segments, place: number, count: number): Promise<void> {
    const [planes, depth, height, width, samples] = page.extents;
    const [, tileDepth, tileHeight, tileWidth] = page.segment;
    const [, deep, down, across] = segmentGrid(page);
    const pixelBytes = samples * this.encoding.itemBytes;
    const most = clamp(Math.floor(BAND_BYTES / segmentBytes(page)), 1, across);

    for (let line = 0; line < planes * deep * down; line++) {
      const plane = Math.floor(line / (deep * down));
      const [z, y] = [(Math.floor(line / down) % deep) * tileDepth, (line % down) * tileHeight];
      const [slices, rows] = [Math.min(tileDepth, depth - z), Math.min(tileHeight, height - y)];
      for (let x = 0; x < width; x += most * tileWidth) {
        const columns = Math.min(most * tileWidth, width - x);
        const band = this.rooms.band(slices * rows * columns * pixelBytes);
        for (let left = 0; left < columns; left += tileWidth) {
          const kept = Math.min(tileWidth, columns - left) * pixelBytes;
          let row = 0;
          for await (const tile of this.samplesIn(page, segments, line * across + (x + left) / tileWidth)) {
            for (let at = 0; at < tile.length; at += tileWidth * pixelBytes, row++) {
              const [slice, within] = [Math.floor(row / tileHeight), row % tileHeight];
              if (slice >= slices || within >= rows) continue;
              tile.copy(band, ((slice * rows + within) * columns + left) * pixelBytes, at, at + kept);
            }
          }
        }
        const box = { start: [place * planes + plane, z, y, x, 0], shape: [1, slices, rows, columns, samples] };
        await this.sink.putBox([count * planes, depth, height, width, samples], box, band);
      }
    }
  }

  /** The samples of one segment, in whole rows. */
  private async *samplesIn(page: Page, { starts, lengths }: Segments, index: number): AsyncGenerator<Buffer> {
    const { input } = page.directory.file;
    const [rows, stride] = [rowsIn(page, index), rowBytes(page)];
    const stretch = { input, name: input.name, start: starts[index], length: lengths[index] };
    if (stretch.length > 0 && !isStreamed(page)) {
      yield this.decode(page, await this.unpackWhole(page, stretch, rows * stride));
      return;
    }
    const isDeflated = stretch.length > 0 && page.compression !== UNCOMPRESSED;
    using cursor = isDeflated ? inflatingCursor(stretch, CHUNK_BYTES, this.sink.signal) : plainCursor(stretch);
    const step = Math.ceil(CHUNK_BYTES / stride);
    for (let row = 0; row < rows; row += step) {
      const count = Math.min(step, rows - row);
      yield stretch.length > 0 ? this.decode(page, await cursor.read(count * stride)) : this.blankRows(page, count);
    }
    await cursor.finish();
  }

  private async unpackWhole(page: Page, { input, start, length }: Stretch, bytes: number): Promise<Buffer> {
    const [packed, rows] = [this.rooms.packed(length), this.rooms.rows(bytes)];
    readFully(input.fd, packed, start, input.name);
    if (page.isBitReversed && page.compression !== JPEG) reverseBits(packed);
    const unpack = await unpackerOf(page);
    let written: number;
    try {
      written = await unpack(packed, rows, page, segmentBytes(page));
    } catch (error) {
      const cause = error instanceof Error ? ` (${excerpt(error.message)})` : "";
      throw damaged(input.name, `a strip or tile is not valid ${codecOf(page).name}${cause}`);
    }
    if (written < bytes) throw damaged(input.name, `a strip or tile unpacks to ${written} of its ${bytes} bytes`);
    return rows;
  }

  /** GDAL leaves out a segment that holds nothing but its value for no data. */
  private blankRows(page: Page, count: number): Buffer {
    const [, , , columns, samples] = page.segment;
    const { dtype, itemBytes, convert } = this.encoding;
    const sample = convert ? 0 : fromFloat64([noDataOf(page.directory) ?? 0], dtype);
    return this.rooms.rows(count * columns * samples * itemBytes).fill(sample);
  }
}
