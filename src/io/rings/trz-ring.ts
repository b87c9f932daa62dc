// A .trz file as a ring. Only `compress` writes one, since that needs the tensor.

import { crc32 } from "../files/crc32";
import { FORMAT_VERSION } from "../../base/ring";
import { readFully } from "../files/io";
import type { OpenFile } from "../formats/open-file";
import type { Contents } from "./ring-formats";
import { checkPrefix, checkSum, decodeFile, isTrz } from "../../core/codec/file";
import { dequantize, type QuantizedCore } from "../../core/codec/quantized";

const CHUNK_BYTES = 1 << 20;

export function trzContents(bytes: Buffer, name: string): Contents {
  const file = decodeFile(bytes, name);
  const { shapes, view, relativeError, dtype } = file;
  const [ranks, shape] = [0, 1].map((axis) => shapes.map((sizes) => sizes[axis]));
  const report = Buffer.from(
    JSON.stringify({ ...view, formatVersion: FORMAT_VERSION, shape, ranks, relativeError, sourceDtype: dtype }),
  );
  let quantized: QuantizedCore[] | undefined;
  return {
    name,
    stem: "core",
    label: (n) => `core_${n}`,
    cores: shapes.map((shape, index) => ({
      index,
      open: () =>
        Promise.resolve({
          dtype: "float64",
          shape,
          read: () => Promise.resolve(dequantize((quantized ??= file.cores())[index])),
        }),
    })),
    report: { name, size: report.length, read: () => Promise.resolve(report) },
    others: [],
  };
}

export const trzRing = {
  /** A file is read into memory only once its length and checksum have been found right. */
  async contents(file: OpenFile): Promise<Contents | undefined> {
    const head = await file.head();
    if (!isTrz(head)) return undefined;
    const [size, { fd, name }] = [await file.size(), file.input];
    checkPrefix(head, size, name);
    const read = (bytes: Buffer, from: number): Buffer => (readFully(fd, bytes, from, name), bytes);
    const chunk = Buffer.allocUnsafe(Math.min(size, CHUNK_BYTES));
    let sum = 0;
    for (let at = 0; at < size - 4; at += chunk.length)
      sum = crc32(read(chunk.subarray(0, Math.min(chunk.length, size - 4 - at)), at), sum);
    checkSum(sum, read(chunk.subarray(0, 4), size - 4), name);
    return trzContents(read(Buffer.allocUnsafe(size), 0), name);
  },
};
