// A .trz file as a ring. Only `compress` writes one, since that needs the tensor.

import { crc32 } from "../files/crc32";
import { FORMAT_VERSION } from "../../base/ring";
import { chunksOf } from "../archives/inflate";
import { readAt } from "../files/io";
import type { OpenFile } from "../formats/open-file";
import type { Contents } from "./ring-format";
import { checkPrefix, checkSum, decodeFile, isTrz } from "../../core/codec/file";
import { dequantize, type QuantizedCore } from "../../core/codec/quantized";

const CRC_BYTES = 4;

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
      open: () => ({ dtype: "float64", shape, read: () => dequantize((quantized ??= file.cores())[index]) }),
    })),
    report: { name, size: report.length, head: (count) => Promise.resolve(report.subarray(0, count)) },
    others: [],
  };
}

/** A file is read into memory only once its length and checksum have been found right. */
export async function trzIn(file: OpenFile): Promise<Contents | undefined> {
  const head = await file.head();
  if (!isTrz(head)) return undefined;
  const [size, { input }] = [await file.size(), file];
  checkPrefix(head, size, input.name);
  let sum = 0;
  for await (const chunk of chunksOf(input, 0, size - CRC_BYTES)) sum = crc32(chunk, sum);
  checkSum(sum, readAt(input, size - CRC_BYTES, CRC_BYTES), input.name);
  return trzContents(await input.head(size), input.name);
}
