// The parts of an uncompressed, little-endian MAT-file of version 5, which every MATLAB, Octave and SciPy reads.

import { ITEM_BYTES, type Dtype } from "../../../base/dtype";
import { product, roundUp, sum } from "../../../base/numbers";
import { Class, CLASSES, Element, Flag, HEADER_BYTES, Version } from "./classes";

/** MATLAB's limit on a variable in this version, less room for its header. */
export const MAX_VARIABLE_BYTES = 2 ** 31 - 2 ** 10;

const TEXT_BYTES = 116;

/** It bears no date, so the same arrays give the same bytes. */
export function fileHeader(): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.write("MATLAB 5.0 MAT-file, written by trals".padEnd(TEXT_BYTES));
  header.writeUInt16LE(Version.V5, HEADER_BYTES - 4);
  header.write("IM", HEADER_BYTES - 2);
  return header;
}

const words = (...values: number[]): Buffer => Buffer.from(Uint32Array.from(values).buffer);

const padding = (length: number): Buffer => Buffer.alloc(roundUp(length, 8) - length);

const element = (type: number, bytes: Buffer): Buffer =>
  Buffer.concat([words(type, bytes.length), bytes, padding(bytes.length)]);

/** What comes before `length` bytes of an array's contents. MATLAB's arrays have at least two modes. */
function arrayHeader(name: string, flags: number, shape: readonly number[], length: number): Buffer {
  const sizes = shape.length >= 2 ? shape : [1, product(shape)];
  const labels = Buffer.concat([
    element(Element.Uint32, words(flags, 0)),
    element(Element.Int32, words(...sizes)),
    element(Element.Int8, Buffer.from(name)),
  ]);
  return Buffer.concat([words(Element.Matrix, labels.length + length), labels]);
}

/** What goes before and after a numeric array's entries, which are in Fortran order. MATLAB has no float16. */
export function numericFrame(name: string, dtype: Dtype, shape: readonly number[]): [before: Buffer, after: Buffer] {
  const { code, element: type } = CLASSES.find((each) => each.dtype === dtype)!;
  const length = product(shape) * ITEM_BYTES[dtype];
  const [tag, after] = [words(type, length), padding(length)];
  const flags = dtype === "bool" ? code | Flag.Logical : code;
  return [Buffer.concat([arrayHeader(name, flags, shape, tag.length + length + after.length), tag]), after];
}

/** What goes before a column of cells, each an array without a name that takes `lengths[n]` bytes. */
export const cellHeader = (name: string, lengths: readonly number[]): Buffer =>
  arrayHeader(name, Class.Cell, [lengths.length, 1], sum(lengths));

/** A row of characters. `text` is ASCII. */
export function textVariable(name: string, text: string): Buffer {
  const characters = element(Element.Uint16, Buffer.from(text, "utf16le"));
  return Buffer.concat([arrayHeader(name, Class.Char, [1, text.length], characters.length), characters]);
}
