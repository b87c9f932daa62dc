// The arrays in a MAT-file of versions 5 to 7.

import { CHUNK_BYTES, MAX_DEFLATE_RATIO } from "../../archives/inflate";
import type { Dtype } from "../../../base/dtype";
import { damaged, truncated } from "../../../base/errors";
import { product } from "../../../base/numbers";
import { plain, recoded } from "../encoding";
import { contiguous, pacer, putInOrder, storedBytes, unpacked } from "../entries";
import { arrayName, type Entries, type Format, type Listed, type Readable } from "../format";
import { Class, CLASSES, Element, Flag, HEADER_BYTES, Version } from "./classes";
import { asLogical, hasVersion, isBigEndian, refuseVariable } from "./classes";
import { Parts, Reader, variablesIn, type Tag, type Variable } from "./elements";

const MAX_DEPTH = 64;
/** Enough to unpack for the header of most variables. */
const HEADER_CHUNK_BYTES = 2 ** 12;

const elementDtype = (type: number): Dtype | undefined => CLASSES.find(({ element }) => element === type)?.dtype;

/** The entries in the element `data`, as `dtype`. MATLAB stores them in the smallest type that holds them all. */
function numbersIn(variable: Variable, data: Tag, key: string, shape: number[], dtype: Dtype): Readable {
  const { file, bigEndian, isCompressed } = variable;
  const name = arrayName(file, key);
  function open(): Entries | Promise<Entries> {
    const stored = elementDtype(data.type);
    if (!stored) throw damaged(name, `its entries have the unknown type ${data.type}`);
    const encoding = dtype === "bool" ? asLogical(plain(stored, bigEndian)) : recoded(plain(stored, bigEndian), dtype);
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

/** Text is read as unsigned integers, whichever type its element has. */
function charactersIn(variable: Variable, data: Tag, key: string): Readable {
  return [Element.Uint16, Element.Utf16].includes(data.type)
    ? numbersIn(variable, { ...data, type: Element.Uint16 }, key, [data.length >> 1], "uint16")
    : numbersIn(variable, { ...data, type: Element.Uint8 }, key, [data.length], "uint8");
}

/** The `count` cells that follow what `header` has read. Its reader may be closed by now. */
async function cellsIn(header: Parts, count: number, key: string): Promise<Listed[]> {
  using reader = new Reader(header.reader.variable, CHUNK_BYTES);
  const parts = Object.assign(new Parts(reader, header.matrix), { next: header.next });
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
  if (code === Class.Cell)
    return [{ ...refuseVariable(file, key, "cell"), cells: () => cellsIn(parts, product(shape), key) }];
  if (code === Class.Char) {
    const characters = shape.includes(0) ? undefined : charactersIn(variable, await parts.tag(), key);
    return [{ ...refuseVariable(file, key, "text"), characters }];
  }
  if (code === Class.Sparse) return [refuseVariable(file, key, "sparse", shape)];
  const dtype = CLASSES.find((each) => each.code === Number(code))?.dtype;
  if (!dtype) return [refuseVariable(file, key, "object")];
  if (flags & Flag.Complex) return [refuseVariable(file, key, "complex", shape)];
  if (shape.includes(0)) return [refuseVariable(file, key, "empty")];
  return [numbersIn(variable, await parts.tag(), key, shape, flags & Flag.Logical ? "bool" : dtype)];
}

export const open: Format = async (file) => {
  if (!hasVersion(await file.head(), Version.V5)) return undefined;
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
};
