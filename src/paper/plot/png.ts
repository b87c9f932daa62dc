import { deflateSync } from "node:zlib";
import { crc32 } from "../../io/files/crc32";
import { range } from "../../base/numbers";

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
/** Bit depth 8, then greyscale, deflate, the standard filters and no interlacing. */
const GREYSCALE = Buffer.of(8, 0, 0, 0, 0);
const NO_FILTER = Buffer.of(0);

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function chunk(type: string, ...contents: Buffer[]): Buffer {
  const body = Buffer.concat([Buffer.from(type), ...contents]);
  return Buffer.concat([uint32(body.length - type.length), body, uint32(crc32(body))]);
}

/** A PNG of grey levels, given row by row. */
export function greyPng(levels: Uint8Array, rows: number, columns: number): Buffer {
  const lines = range(rows).flatMap((row) => [NO_FILTER, levels.subarray(row * columns, (row + 1) * columns)]);
  return Buffer.concat([
    SIGNATURE,
    chunk("IHDR", uint32(columns), uint32(rows), GREYSCALE),
    chunk("IDAT", deflateSync(Buffer.concat(lines))),
    chunk("IEND"),
  ]);
}
