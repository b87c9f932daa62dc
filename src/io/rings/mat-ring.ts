// A ring in a MAT-file: the cell array `cores`, as the MATLAB toolboxes have it, and any report as text beside it.

import { ITEM_BYTES } from "../../base/dtype";
import { TralsError } from "../../base/errors";
import { product } from "../../base/numbers";
import type { Core } from "../../base/ring";
import { readAt } from "../files/io";
import { arrayName, isRefused, type Listed, type Readable } from "../formats/format";
import { catalogueOf } from "../formats/formats";
import { hasVersion, Version } from "../formats/matlab/classes";
import { cellHeader, fileHeader, numericFrame, textVariable } from "../formats/matlab/write";
import type { OpenFile } from "../formats/open-file";
import { openArray } from "../formats/tensor-file";
import { decodeCore, reverseAxes } from "./decode-core";
import type { Contents, RingFormat, StoredCore } from "./ring-format";

const CORES = "cores";
const REPORT = "report_json";

const bytesOf = ({ dtype, shape }: Readable): number => product(shape) * ITEM_BYTES[dtype];

async function readWhole(file: OpenFile, array: Readable): Promise<{ bytes: Buffer; bigEndian: boolean }> {
  const tensor = await openArray(file, array);
  const { fd, offset } = await tensor.data(file.options.signal);
  return { bytes: readAt({ fd, name: tensor.name }, offset, bytesOf(array)), bigEndian: tensor.bigEndian };
}

function coreIn(file: OpenFile, cell: Listed): StoredCore {
  if (isRefused(cell)) throw new TralsError(cell.refusal);
  const { dtype, order } = cell;
  // MATLAB drops a last size of 1.
  const shape = cell.shape.length === 2 ? [...cell.shape, 1] : cell.shape;
  const read = async (): Promise<Core> => {
    const { bytes, bigEndian } = await readWhole(file, cell);
    return decodeCore(bytes, { dtype, bigEndian, shape, order, start: 0, end: bytes.length });
  };
  return { dtype, shape, read };
}

function reportIn(file: OpenFile, all: Listed[]): Contents["report"] {
  const variable = all.findLast(({ key }) => key === REPORT);
  const text = variable && isRefused(variable) && variable.characters;
  if (!text) return undefined;
  const head = async (count: number): Promise<Buffer> => (await readWhole(file, text)).bytes.subarray(0, count);
  return { name: arrayName(file, REPORT), size: bytesOf(text), head };
}

const asAscii = (json: Buffer): string =>
  json.toString().replace(/[^\0-~]/g, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const matRing: RingFormat = {
  extension: ".mat",

  async contents(file) {
    const head = await file.head();
    if (!hasVersion(head, Version.V5) && !hasVersion(head, Version.V73)) return undefined;
    const catalogue = (await catalogueOf(file))!;
    const variable = await catalogue.find?.(CORES);
    if (!variable || !isRefused(variable) || !variable.cells) {
      await catalogue.release?.();
      return undefined;
    }
    const [cells, all] = [await variable.cells(), await catalogue.list()];
    const report = reportIn(file, all);
    return {
      name: file.input.name,
      stem: CORES,
      label: (n) => `${CORES}{${n + 1}}`,
      cores: cells.map((cell, index) => ({ index, open: () => coreIn(file, cell) })),
      report,
      others: all.map(({ key }) => key!).filter((key) => key !== CORES && !(report && key === REPORT)),
    };
  },

  *encode(cores, report) {
    // Entries of 8 bytes need no padding after them.
    const headers = cores.map(({ shape }) => numericFrame("", "float64", shape)[0]);
    const lengths = cores.map(({ data }, n) => headers[n].length + data.byteLength);
    yield fileHeader();
    yield cellHeader(CORES, lengths);
    for (const [n, { data, shape }] of cores.entries()) {
      yield headers[n];
      yield new Uint8Array(reverseAxes(data, shape).buffer);
    }
    yield textVariable(REPORT, asAscii(report));
  },
};
