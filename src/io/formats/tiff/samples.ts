// From the rows that a codec gives to little-endian samples of whole bytes.

import { reusedBuffer } from "../encoding";
import { rowBytes, sampleBytes, unsupported, type Page } from "./page";

const enum Predictor {
  None = 1,
  Horizontal,
  Float,
}

const REVERSED_BITS = Uint8Array.from({ length: 256 }, (_, byte) =>
  parseInt([...byte.toString(2).padStart(8, "0")].reverse().join(""), 2),
);

export function reverseBits(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; at++) bytes[at] = REVERSED_BITS[bytes[at]];
}

function swapBytes(rows: Buffer, size: number): void {
  if (size === 2) rows.swap16();
  else if (size === 4) rows.swap32();
  else if (size === 8) rows.swap64();
  else if (size === 3) for (let at = 0; at < rows.length; at += 3) rows.subarray(at, at + 3).reverse();
}

/** Each row of `count` unsigned integers holds differences from `distance` places before. The sums wrap around. */
function accumulate({ buffer, byteOffset, length }: Buffer, size: number, count: number, distance: number): void {
  const Integers = size === 1 ? Uint8Array : size === 2 ? Uint16Array : size === 4 ? Uint32Array : BigUint64Array;
  const values = new Integers(buffer as ArrayBuffer, byteOffset, length / size) as Uint32Array;
  for (let row = 0; row < values.length; row += count) {
    for (let at = row + distance; at < row + count; at++) values[at] += values[at - distance];
  }
}

/** Each row has the top bytes of its `count` floats, then all their next bytes, and so on. */
function interleave(rows: Buffer, target: Buffer, size: number, count: number): Buffer {
  for (let row = 0, from = 0; row < rows.length; row += size * count) {
    for (let byte = size - 1; byte >= 0; byte--) {
      for (let at = row + byte; at < row + size * count; at += size) target[at] = rows[from++];
    }
  }
  return target;
}

/** Each row has `count` integers of `bits` bits, from the top bit of its first byte. */
function widen(rows: Buffer, target: Buffer, size: number, count: number, bits: number): Buffer {
  for (let read = 0, written = 0; written < target.length;) {
    for (let n = 0, pending = 0, held = 0; n < count; n++) {
      for (; held < bits; held += 8) pending = 256 * pending + rows[read++];
      const unit = 1 << (held -= bits);
      const value = Math.floor(pending / unit);
      pending -= value * unit;
      for (let byte = 0; byte < size; byte++) target[written++] = value >>> (8 * byte);
    }
  }
  return target;
}

export function checkPredictor(page: Page): void {
  const predictor: Predictor = page.predictor;
  const [bits, size] = [page.bits[0], sampleBytes(page)];
  if (predictor <= Predictor.None || (predictor === Predictor.Horizontal && size !== 3)) return;
  if (predictor !== Predictor.Float || bits !== 8 * size)
    throw unsupported(page, `predictor ${page.predictor} on ${bits} bits`);
}

/** Returns a function of whole rows, which it may change. Its result lasts until its next call. */
export function sampleDecoder(): (page: Page, rows: Buffer) => Buffer {
  const room = reusedBuffer();
  return (page, rows) => {
    const [, , , columns, samples] = page.segment;
    const [[bits], size, count] = [page.bits, sampleBytes(page), columns * samples];
    const predictor: Predictor = page.predictor;
    if (predictor === Predictor.Float) {
      accumulate(rows, 1, size * count, samples);
      return interleave(rows, room(rows.length), size, count);
    }
    if (bits !== 8 * size) rows = widen(rows, room((rows.length / rowBytes(page)) * count * size), size, count, bits);
    else if (page.directory.file.bigEndian) swapBytes(rows, size);
    if (predictor === Predictor.Horizontal) accumulate(rows, size, count, samples);
    return rows;
  };
}
