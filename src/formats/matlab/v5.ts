// MAT-files of versions 5 to 7: a header, and then a data element for each variable, which v7 compresses with zlib.
// An element is a tag, which gives its type and length, and then its bytes, padded to a multiple of 8.

import { CHUNK_BYTES, MAX_DEFLATE_RATIO } from "../../archives/inflate";
import type { Dtype } from "../../base/dtype";
import { damaged, truncated } from "../../base/errors";
import { product, range, roundUp } from "../../base/numbers";
import { readFully } from "../../files/io";
import { inflatingCursor, plainCursor, type Cursor, type Stretch } from "../cursor";
import { plain, recoded } from "../encoding";
import { contiguous, pacer, putInOrder, storedBytes, unpacked } from "../entries";
import { Fields } from "../fields";
import { arrayName, type Entries, type Format, type Listed, type Readable } from "../format";
import type { OpenFile } from "../open-file";
import {
  Class,
  CLASSES,
  Element,
  Flag,
  hasVersion,
  HEADER_BYTES,
  isBigEndian,
  refuseVariable,
  Version,
} from "./classes";

const TAG_BYTES = 8;
/** Of an array's name, its sizes, or the names of its fields. */
const MAX_LABEL_BYTES = 2 ** 22;
const MAX_DEPTH = 64;
/** Enough to unpack for the header of most variables. */
const HEADER_CHUNK_BYTES = 2 ** 12;

interface Variable extends Stretch {
  file: OpenFile;
  bigEndian: boolean;
  isCompressed: boolean;
}

/** Positions count from the start of the variable, once unpacked. */
interface Tag {
  type: number;
  start: number;
  length: number;
  /** Where the next element starts. */
  next: number;
}

/** Reads one variable's elements, in order. */
class Reader implements Disposable {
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
class Parts {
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

const elementDtype = (type: number): Dtype | undefined => CLASSES.find(({ element }) => element === type)?.dtype;

/** The entries in the element `data`, as `dtype`. MATLAB stores them in the smallest type that holds them all. */
function numbersIn(
  variable: Variable,
  data: Tag,
  key: string,
  shape: number[],
  dtype: Dtype,
  stored?: Dtype,
): Readable {
  const { file, bigEndian, isCompressed } = variable;
  const name = arrayName(file, key);
  function open(): Entries | Promise<Entries> {
    if (!stored) throw damaged(name, `its entries have the unknown type ${data.type}`);
    const encoding = dtype === "bool" && stored === "uint8" ? plain("bool") : recoded(plain(stored, bigEndian), dtype);
    const array = { name, shape, encoding };
    if (storedBytes(array) !== data.length) {
      throw damaged(name, `its shape takes ${storedBytes(array)} bytes, but it has ${data.length}`);
    }
    if (data.start + data.length > variable.length * (isCompressed ? MAX_DEFLATE_RATIO : 1)) {
      throw damaged(name, `${variable.length} bytes cannot hold the ${data.length} that it claims`);
    }
    if (!isCompressed) return contiguous(file, array, variable.start + data.start);
    return unpacked(file, array, async (sink) => {
      using reader = new Reader({ ...variable, name }, CHUNK_BYTES, sink.signal);
      await reader.cursor.skipTo(data.start);
      await putInOrder(sink, array, (count) => reader.cursor.read(count));
      await reader.cursor.finish();
    });
  }
  return { key, dtype, shape, order: "F", open };
}

function charactersIn(variable: Variable, data: Tag, key: string): Readable {
  const dtype = [Element.Uint16, Element.Utf16].includes(data.type) ? "uint16" : "uint8";
  return numbersIn(variable, data, key, [data.length >> (dtype === "uint16" ? 1 : 0)], dtype, dtype);
}

/** The `count` cells from `position` in `matrix`. */
async function cellsIn(
  variable: Variable,
  matrix: Tag,
  position: number,
  count: number,
  key: string,
): Promise<Listed[]> {
  using reader = new Reader(variable, CHUNK_BYTES);
  const parts = Object.assign(new Parts(reader, matrix), { next: position });
  const cells: Listed[] = [];
  while (cells.length < count) {
    const [cell] = await arraysIn(reader, await parts.tag(), () => false, `${key}{${cells.length + 1}}`);
    cells.push(cell);
  }
  return cells;
}

/** Whether to look inside the struct called `key`. In a compressed variable, that unpacks all but its last field. */
type Enter = (key: string) => boolean;

async function fieldsIn(parts: Parts, key: string, enter: Enter): Promise<Listed[]> {
  const { reader } = parts;
  const [[width], names] = [await parts.integers(), await parts.text()];
  if (key.split("/").length > MAX_DEPTH) throw damaged(reader.variable.name, `its structs nest over ${MAX_DEPTH} deep`);
  let fields: Listed[] = [];
  for (let at = 0; width > 0 && at < names.length; at += width) {
    const [field] = names.toString("utf8", at, at + width).split("\0");
    fields = fields.concat(await arraysIn(reader, await parts.tag(), enter, `${key}/${field}`));
  }
  return fields;
}

/** The array in `matrix`, and then those in its fields. Only a variable has its own name; others are given a key. */
async function arraysIn(reader: Reader, matrix: Tag, enter: Enter, given?: string): Promise<Listed[]> {
  const { variable } = reader;
  const { file } = variable;
  const parts = new Parts(reader, matrix);
  if (matrix.length === 0) return [refuseVariable(file, given ?? "", "empty")];
  const [flags] = await parts.integers();
  const code: Class = flags & 0xff;
  const shape = code === Class.Opaque ? [] : await parts.integers();
  const name = (await parts.text()).toString();
  const key = given ?? name;
  if (shape.some((size) => size < 0)) throw damaged(arrayName(file, key), "one of its sizes is negative");

  if (code === Class.Struct || code === Class.Object) {
    if (code === Class.Object) await parts.text();
    if (product(shape) !== 1) return [refuseVariable(file, key, "struct array")];
    return [refuseVariable(file, key, "struct"), ...(enter(key) ? await fieldsIn(parts, key, enter) : [])];
  }
  if (code === Class.Cell) {
    const cells = (): Promise<Listed[]> => cellsIn(variable, matrix, parts.next, product(shape), key);
    return [{ ...refuseVariable(file, key, "cell"), cells }];
  }
  if (code === Class.Char) {
    const characters = shape.includes(0) ? undefined : charactersIn(variable, await parts.tag(), key);
    return [{ ...refuseVariable(file, key, "text"), characters }];
  }
  if (code === Class.Sparse) return [refuseVariable(file, key, "sparse", shape)];
  const dtype = CLASSES.find((each) => each.code === Number(code))?.dtype;
  if (!dtype) return [refuseVariable(file, key, "object")];
  if (flags & Flag.Complex) return [refuseVariable(file, key, "complex", shape)];
  if (shape.includes(0)) return [refuseVariable(file, key, "empty")];
  const data = await parts.tag();
  return [numbersIn(variable, data, key, shape, flags & Flag.Logical ? "bool" : dtype, elementDtype(data.type))];
}

function* variablesIn(file: OpenFile, size: number, bigEndian: boolean): Generator<Variable> {
  const { input } = file;
  const { name } = input;
  const tag = new Fields(Buffer.alloc(TAG_BYTES), bigEndian, name);
  for (let at = HEADER_BYTES; at < size;) {
    if (size - at < TAG_BYTES) throw truncated(name, "the tag of a variable", TAG_BYTES, size - at);
    readFully(input.fd, tag.bytes, at, name);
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

export const format: Format = {
  recognises: async (file) => hasVersion(await file.head(), Version.V5),

  async open(file) {
    const [size, bigEndian] = [await file.size(), isBigEndian(await file.head())];
    if (size < HEADER_BYTES) throw truncated(file.input.name, "a MATLAB header", HEADER_BYTES, size);
    async function list(enter: Enter): Promise<Listed[]> {
      const pace = pacer(file.options.signal);
      const arrays: Listed[][] = [];
      for (const variable of variablesIn(file, size, bigEndian)) {
        using reader = new Reader(variable, HEADER_CHUNK_BYTES);
        arrays.push(await arraysIn(reader, await reader.tag(0), enter));
        await pace();
      }
      // The variable without a name holds the workings of objects.
      return arrays.filter(([{ key }]) => key !== "").flat();
    }
    return {
      list: () => list(() => true),
      find: async (key) =>
        key === undefined
          ? undefined
          : (await list((struct) => key.startsWith(`${struct}/`))).findLast((a) => a.key === key),
    };
  },
};
