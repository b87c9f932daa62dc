// The data elements of a MAT-file of versions 5 to 7. Each is a tag, which gives its type and length, and then its
// bytes, padded to a multiple of 8. After the header, each variable is one element, which v7 compresses with zlib.

import { damaged, truncated } from "../../../base/errors";
import { range, roundUp } from "../../../base/numbers";
import { readAt } from "../../files/io";
import { inflatingCursor, plainCursor, type Cursor, type Stretch } from "../cursor";
import { Fields } from "../fields";
import type { OpenFile } from "../open-file";
import { Element, HEADER_BYTES } from "./classes";

const TAG_BYTES = 8;
/** Of an array's name, its sizes, or the names of its fields. */
const MAX_LABEL_BYTES = 2 ** 22;

export interface Variable extends Stretch {
  file: OpenFile;
  bigEndian: boolean;
  isCompressed: boolean;
}

/** Positions count from the start of the variable, once unpacked. */
export interface Tag {
  type: number;
  start: number;
  length: number;
  /** Where the next element starts. */
  next: number;
}

/** Reads one variable's elements, in order. */
export class Reader implements Disposable {
  readonly cursor: Cursor;

  constructor(
    readonly variable: Variable,
    chunkBytes: number,
    signal = variable.file.options.signal,
  ) {
    this.cursor = variable.isCompressed ? inflatingCursor(variable, chunkBytes, signal) : plainCursor(variable);
  }

  async fields(count: number): Promise<Fields> {
    const { bigEndian, name } = this.variable;
    return new Fields(Buffer.from(await this.cursor.read(count)), bigEndian, name);
  }

  /** The tag at `position`, of an element that must lie within `parent`. One of up to 4 bytes may share its tag's 8. */
  async tag(position: number, parent?: Tag): Promise<Tag> {
    await this.cursor.skipTo(position);
    const word = (await this.fields(4)).unsigned(0, 4);
    const isSmall = word > 0xffff;
    const length = isSmall ? word >>> 16 : (await this.fields(4)).unsigned(0, 4);
    const start = this.cursor.position;
    if ((isSmall && length > 4) || (parent && start + length > parent.start + parent.length)) {
      throw damaged(this.variable.name, "an element is longer than the one that holds it");
    }
    return { type: word & 0xffff, start, length, next: position + TAG_BYTES + (isSmall ? 0 : roundUp(length, 8)) };
  }

  [Symbol.dispose](): void {
    this.cursor[Symbol.dispose]();
  }
}

/** The elements inside a matrix element, one after another. */
export class Parts {
  next: number;

  constructor(
    readonly reader: Reader,
    readonly matrix: Tag,
  ) {
    if (matrix.type !== Number(Element.Matrix)) throw damaged(reader.variable.name, "a variable is not an array");
    this.next = matrix.start;
  }

  async tag(): Promise<Tag> {
    const tag = await this.reader.tag(this.next, this.matrix);
    this.next = tag.next;
    return tag;
  }

  async integers(): Promise<number[]> {
    const fields = await this.label([Element.Int32, Element.Uint32]);
    return range(fields.bytes.length >> 2).map((n) => fields.signed(4 * n, 4));
  }

  async text(): Promise<Buffer> {
    return (await this.label([Element.Int8, Element.Utf8])).bytes;
  }

  private async label(types: number[]): Promise<Fields> {
    const { type, length } = await this.tag();
    if (types.includes(type) && length <= MAX_LABEL_BYTES) return this.reader.fields(length);
    throw damaged(this.reader.variable.name, "the header of an array is malformed");
  }
}

export function* variablesIn(file: OpenFile, size: number, bigEndian: boolean): Generator<Variable> {
  const { input } = file;
  const { name } = input;
  for (let at = HEADER_BYTES; at < size;) {
    if (size - at < TAG_BYTES) throw truncated(name, "the tag of a variable", TAG_BYTES, size - at);
    const tag = new Fields(readAt(input, at, TAG_BYTES), bigEndian, name);
    const [type, length] = [tag.unsigned(0, 4), tag.unsigned(4, 4)];
    if (type === 0 && length === 0) return; // Padding.
    if (![Element.Matrix, Element.Compressed].includes(type)) throw damaged(name, `no variable starts at byte ${at}`);
    const end = at + TAG_BYTES + length;
    if (end > size) throw truncated(name, "a variable", length, size - at - TAG_BYTES);
    const isCompressed = type === Number(Element.Compressed);
    const start = isCompressed ? at + TAG_BYTES : at;
    yield { file, input, name, bigEndian, isCompressed, start, length: end - start };
    at = end;
  }
}
