// A picture of a tensor's first two modes, midway along the others, and the same picture from its ring.

import type { Decomposition } from "../api/fit-types";
import { reconstruct } from "../api/reconstruct";
import type { RunOptions } from "../api/types";
import { resolveView } from "../api/view";
import { ITEM_BYTES } from "../base/dtype";
import { clamp, product, sum } from "../base/numbers";
import { parseSlices, type Span } from "../base/slices";
import { readFully } from "../io/files/io";
import { OpenFile } from "../io/formats/open-file";
import { tensorIn, type TensorFile } from "../io/formats/tensor-file";
import { greyPng } from "./plot/png";
import { decodeCore } from "../io/rings/decode-core";
import type { SlicePair } from "./cases";

/** Longer modes are thinned to this many pixels. */
const MAX_PIXELS = 400;
const WHITE = 255;

/** The matrix that `spans` select, of which all but the first two have one index, in C order. */
async function readMatrix(file: TensorFile, spans: readonly Span[], signal?: AbortSignal): Promise<Float64Array> {
  const { fd, offset } = await file.data(signal);
  const { shape, order, dtype, bigEndian, name } = file;
  const size = ITEM_BYTES[dtype];
  const strides = shape.map((_, n) => size * product(order === "C" ? shape.slice(n + 1) : shape.slice(0, n)));
  const corner = offset + sum(spans.map(({ first }, n) => first * strides[n]));
  const [rows, columns] = spans;
  const bytes = new Uint8Array(rows.count * columns.count * size);
  for (let i = 0, at = 0; i < rows.count; i++) {
    for (let j = 0; j < columns.count; j++, at += size) {
      const position = corner + i * rows.step * strides[0] + j * columns.step * strides[1];
      readFully(fd, bytes.subarray(at, at + size), position, name);
    }
  }
  const header = { dtype, bigEndian, shape: [rows.count, columns.count, 1], start: 0, end: bytes.length };
  return decodeCore(bytes, { ...header, order: "C" }).data;
}

/** Maps values to grey levels, from black at the least of `reference` to white at its greatest. */
function greyScale(reference: Float64Array): (value: number) => number {
  const least = reference.reduce((a, b) => Math.min(a, b));
  const spread = reference.reduce((a, b) => Math.max(a, b)) - least || 1;
  return (value) => Math.round(WHITE * clamp((value - least) / spread, 0, 1));
}

/** `ring` was fitted to the tensor at `path`, by a crop that drops no mode. */
export async function slicePair(path: string, ring: Decomposition, options: RunOptions): Promise<SlicePair> {
  using opened = await OpenFile.open(path, { signal: options.signal });
  const file = await tensorIn(opened, {});
  const fitted = resolveView(file.shape, { crop: ring.report.crop });
  const slice = fitted.shape
    .map((size, n) => (n < 2 ? `::${Math.ceil(size / MAX_PIXELS)}` : Math.floor(size / 2)))
    .join(",");
  const spans = parseSlices(slice, fitted.shape, "--slice").map(({ first, step, count }, n) => {
    const outer = fitted.spans[n];
    return { first: outer.first + first * outer.step, step: step * outer.step, count };
  });
  const before = await readMatrix(file, spans, options.signal);
  const after = (await reconstruct(ring, { ...options, slice })).data;
  const toGrey = greyScale(before);
  const picture = (values: Float64Array): string =>
    greyPng(Uint8Array.from(values, toGrey), spans[0].count, spans[1].count).toString("base64");
  return {
    where: spans.map(({ first }, n) => (n < 2 ? ":" : first)).join(", "),
    aspect: file.shape[0] / file.shape[1],
    before: picture(before),
    after: picture(after),
  };
}
