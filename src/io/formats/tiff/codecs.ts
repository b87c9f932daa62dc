// The compressions of a strip or tile. Each library is loaded only when its compression is met.
/* eslint-disable @typescript-eslint/no-require-imports */

import { Blob } from "node:buffer";
import { inflateSync } from "node:zlib";
import { crc32 } from "../../files/crc32";
import { TralsError } from "../../../base/errors";
import { excerpt } from "../../../base/excerpt";
import { Tag } from "./directory";
import { loadJpeg } from "./jpeg";
import { unpackLerc } from "./lerc";
import { unpackLzw } from "./lzw";
import { unsupported, type Page } from "./page";

/**
 * Unpacks a segment into `target`, and returns the bytes written, or throws any error. What does not fit is dropped,
 * since a last strip may be padded, up to `limit` bytes in all.
 */
export type Unpack = (packed: Buffer, target: Buffer, page: Page, limit: number) => number | Promise<number>;

export const DEFLATE = [8, 32946];
export const JPEG = 7;
export const LERC = 34887;

const XZ_HEADER_BYTES = 12;
const XZ_TWO_FILTERS = 1;
const XZ_DELTA = 3;

const unpackDeflate: Unpack = (packed, target, _, limit) =>
  inflateSync(packed, { chunkSize: Math.max(limit + 1, 64), maxOutputLength: limit }).copy(target);

function unpackPackBits(packed: Buffer, target: Buffer): number {
  let written = 0;
  for (let read = 0; read < packed.length && written < target.length;) {
    const header = packed.readInt8(read++);
    if (header >= 0) written += packed.copy(target, written, read, (read += header + 1));
    else if (header > -128)
      target.fill(packed.readUInt8(read++), written, (written = Math.min(written + 1 - header, target.length)));
  }
  return written;
}

/** Gathers a decoder's output in `target`. */
function gatherer(target: Buffer, limit: number): { take: (chunk: Uint8Array) => void; written: () => number } {
  let size = 0;
  function take(chunk: Uint8Array): void {
    if (size < target.length) target.set(chunk.subarray(0, target.length - size), size);
    size += chunk.length;
  }
  function written(): number {
    if (size > limit) throw new Error("it is too long");
    return Math.min(size, target.length);
  }
  return { take, written };
}

function loadZstd(): Unpack {
  const { Decompress } = require("fzstd") as typeof import("fzstd");
  return (packed, target, _, limit) => {
    const { take, written } = gatherer(target, limit);
    new Decompress(take).push(packed, true);
    return written();
  };
}

/**
 * libtiff puts xz's delta filter before LZMA2, and the library lacks that filter. This strikes it from the header of the
 * stream's one block, and returns its distance in bytes, or 0 if there is none.
 */
function removeDeltaFilter(stream: Buffer): number {
  const header = stream.subarray(XZ_HEADER_BYTES, XZ_HEADER_BYTES + 4 * stream[XZ_HEADER_BYTES]);
  const [, flags, filter, , distance] = header;
  if (flags !== XZ_TWO_FILTERS || filter !== XZ_DELTA) return 0;
  const crcAt = XZ_HEADER_BYTES + header.length;
  if (crc32(header) !== stream.readUInt32LE(crcAt)) throw new Error("its header's CRC is wrong");
  header.copyWithin(2, 5).fill(0, header.length - 3)[1] = 0;
  stream.writeUInt32LE(crc32(header), crcAt);
  return distance + 1;
}

function loadLzma(): Unpack {
  const { XzReadableStream } = require("xz-decompress") as typeof import("xz-decompress");
  return async (packed, target, _, limit) => {
    const { take, written } = gatherer(target, limit);
    const distance = removeDeltaFilter(packed);
    // The library holds a lock until its stream has been read to the end.
    const chunks = new XzReadableStream(new Blob([packed]).stream() as ReadableStream<Uint8Array>).getReader();
    for (let next = await chunks.read(); !next.done; next = await chunks.read()) take(next.value);
    if (distance > 0) for (let at = distance; at < target.length; at++) target[at] += target[at - distance];
    return written();
  };
}

/** A LERC blob may itself be packed. */
async function loadLerc(): Promise<Unpack> {
  const lerc = require("lerc") as typeof import("lerc");
  await lerc.load();
  const outers = [undefined, unpackDeflate, loadZstd()];
  return async (packed, target, page, limit) => {
    const outer = outers[page.directory.numbers(Tag.LercParameters)[1]];
    if (outer) {
      const blob = Buffer.allocUnsafe(2 * limit + 2 ** 12);
      packed = blob.subarray(0, await outer(packed, blob, page, blob.length));
    }
    return unpackLerc(lerc, packed, target, page);
  };
}

type Load = () => Unpack | Promise<Unpack>;

const CODECS: [codes: number[], name: string, load?: Load][] = [
  [[1], "no", () => (packed, target) => packed.copy(target)],
  [[5], "LZW", () => unpackLzw],
  [[JPEG], "JPEG", loadJpeg],
  [DEFLATE, "deflate", () => unpackDeflate],
  [[32773], "PackBits", () => unpackPackBits],
  [[LERC], "LERC", loadLerc],
  [[34925], "LZMA", loadLzma],
  [[50000, 34926], "Zstandard", loadZstd],
  [[2, 3, 4], "CCITT fax"],
  [[6], "old-style JPEG"],
  [[33003, 33004, 33005, 34712], "JPEG 2000"],
  [[34676, 34677], "SGILog"],
  [[34933], "PNG"],
  [[22610, 34934], "JPEG XR"],
  [[50001, 34927], "WebP"],
  [[50002, 52546], "JPEG XL"],
];

/** Refuses a compression that trals lacks. */
export function codecOf(page: Page): { name: string; load: Load } {
  const [, name = "an unknown", load] = CODECS.find(([codes]) => codes.includes(page.compression)) ?? [];
  if (!load) throw unsupported(page, `${name} compression (code ${page.compression})`);
  return { name, load };
}

const loaded = new Map<number, Unpack>();

/** A library that fails to load says nothing about the file. */
export async function unpackerOf(page: Page): Promise<Unpack> {
  const { name, load } = codecOf(page);
  try {
    if (!loaded.has(page.compression)) loaded.set(page.compression, await load());
    return loaded.get(page.compression)!;
  } catch (cause) {
    const remedy = "Raise any ulimit, or install trals again";
    throw new TralsError(`The library for ${name} failed to load: ${excerpt(String(cause))}. ${remedy}.`, { cause });
  }
}
