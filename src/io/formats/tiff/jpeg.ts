// JPEG leaves some rounding to the decoder. This one is libjpeg-turbo, as tifffile's is, so the values are the same.

import { Tag } from "./directory";
import { Photometric, type Page } from "./page";

interface Decoder {
  getEncodedBuffer(bytes: number): Uint8Array;
  readHeader(): void;
  getFrameInfo(): { width: number; height: number; componentCount: number };
  decode(): void;
  getDecodedBuffer(): Uint8Array;
}

type Load = (options: object) => Promise<{ JPEGDecoder: new () => Decoder }>;

const MARKER_BYTES = 2;
/** Adobe's segment, saying that the colours are stored as they are and not as YCbCr. A JFIF segment overrules it. */
const UNTRANSFORMED = Buffer.from("\xff\xee\0\x0eAdobe\0\x64\0\0\0\0\0", "latin1");

function unpackJpeg(decoder: Decoder, packed: Buffer, target: Buffer, page: Page): number {
  // The tables that all segments share are a JPEG stream of their own, between markers for its start and its end.
  const tables = page.directory.bytes(Tag.JpegTables).map((bytes) => bytes.subarray(MARKER_BYTES, -MARKER_BYTES));
  const colours = page.photometric === Photometric.YCbCr ? [] : [UNTRANSFORMED];
  const [start, rest] = [packed.subarray(0, MARKER_BYTES), packed.subarray(MARKER_BYTES)];
  const stream = Buffer.concat([start, ...colours, ...tables, rest]);
  decoder.getEncodedBuffer(stream.length).set(stream);
  decoder.readHeader();
  const { width, height, componentCount } = decoder.getFrameInfo();
  const [, depth, rows, columns, samples] = page.segment;
  if (width !== columns || height > depth * rows || componentCount !== samples)
    throw new Error("its size is not the page's");
  decoder.decode();
  const values = decoder.getDecodedBuffer().subarray(0, target.length);
  target.set(values);
  return values.length;
}

export async function loadJpeg(): Promise<(packed: Buffer, target: Buffer, page: Page) => number> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const load = require("@cornerstonejs/codec-libjpeg-turbo-8bit/decodewasmjs") as Load;
  const decoder = new (await load({ print() {}, printErr() {} })).JPEGDecoder();
  return (packed, target, page) => unpackJpeg(decoder, packed, target, page);
}
