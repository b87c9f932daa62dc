// Classic NetCDF: CDF-1, CDF-2 with its 64-bit offsets, and CDF-5 with its 64-bit sizes (NetCDF File Format Specifications).

import { damaged, truncated } from "../../../base/errors";
import { product, sum } from "../../../base/numbers";
import { readAt, readFully } from "../../files/io";
import { dtypeNamed } from "../descr";
import { reusedBuffer, toFloat64, type Encoding } from "../encoding";
import { contiguous, putInOrder, storedBytes, unpacked } from "../entries";
import { Fields } from "../fields";
import { arrayName, EMPTY, refuse, TEXT, type Entries, type Format, type Listed } from "../format";
import type { OpenFile } from "../open-file";
import { startsWith } from "../sniff";
import { CONVENTIONS, listVariable, type Variable } from "./conventions";

/** As NumPy spells them, by their codes, which count from 1. */
const TYPES = [">i1", ">u1", ">i2", ">i4", ">f4", ">f8", ">u1", ">u2", ">u4", ">i8", ">u8"];
const CHARACTERS = 2;
const MAX_FIELD_BYTES = 2 ** 26;

const enum Tag {
  Dimensions = 10,
  Variables,
  Attributes,
}

interface Declared extends Pick<Variable, "key" | "stored" | "attributes"> {
  isText: boolean;
  /** A first size of 0 stands for the number of records. */
  sizes: number[];
  start: number;
}

const padded = (bytes: number): number => 4 * Math.ceil(bytes / 4);

/** The number of records is undefined in a file that was streamed. */
function readHeader({ input }: OpenFile, size: number, version: number): { records?: number; variables: Declared[] } {
  const { name } = input;
  const [countBytes, offsetBytes] = [version === 5 ? 8 : 4, version === 1 ? 4 : 8];
  let position = 4;

  function take(length: number): Buffer {
    if (position + length > size) throw truncated(name, "a NetCDF header", position + length, size);
    if (length > MAX_FIELD_BYTES) throw damaged(name, `its header has a field of ${length} bytes`);
    const bytes = readAt(input, position, length);
    position += padded(length);
    return bytes;
  }
  const integer = (length = countBytes): number => new Fields(take(length), true, name).unsigned(0, length);
  const text = (): string => take(integer()).toString();

  function counted<T>(item: () => T): T[] {
    const [count, items] = [integer(), [] as T[]];
    if (position + 4 * count > size) throw truncated(name, "a NetCDF header", position + 4 * count, size);
    while (items.length < count) items.push(item());
    return items;
  }

  function list<T>(tag: Tag, item: () => T): T[] {
    if (![0, tag].includes(integer(4))) throw damaged(name, "its header is not laid out as NetCDF's");
    return counted(item);
  }

  function type(): Pick<Declared, "stored" | "isText"> {
    const code = integer(4);
    if (!TYPES[code - 1]) throw damaged(name, `its header names type ${code}, which NetCDF lacks`);
    return { stored: dtypeNamed(TYPES[code - 1])!, isText: code === CHARACTERS };
  }

  function attributes(): Declared["attributes"] {
    const found: Declared["attributes"] = {};
    list(Tag.Attributes, () => {
      const [key, { stored, isText }] = [text(), type()];
      const bytes = take(integer() * stored.itemBytes);
      if (!CONVENTIONS.includes(key)) return;
      found[key] = isText
        ? bytes.toString().split("\0")[0]
        : { dtype: stored.dtype, values: [...toFloat64(bytes, stored)] };
    });
    return found;
  }

  const records = integer();
  const dimensions = list(Tag.Dimensions, () => ({ key: text(), length: integer() }));
  attributes();
  const variables = list(Tag.Variables, () => {
    const [key, ids] = [text(), counted(integer)];
    if (ids.some((id) => id >= dimensions.length))
      throw damaged(name, "a variable has a dimension that the file lacks");
    const variable = { key, sizes: ids.map((id) => dimensions[id].length), attributes: attributes(), ...type() };
    // The size that is stated here overflows for a large variable.
    position += countBytes;
    return { ...variable, start: integer(offsetBytes) };
  });
  return { records: records === 2 ** (8 * countBytes) - 1 ? undefined : records, variables };
}

const hasRecords = ({ sizes }: Declared): boolean => sizes[0] === 0;
const recordBytes = ({ sizes, stored }: Declared): number => product(sizes.slice(1)) * stored.itemBytes;

/** `stride` is the distance from one record of a variable to its next. */
function listDeclared(file: OpenFile, declared: Declared, records: number, stride: number): Listed {
  const { key, sizes, start } = declared;
  const name = arrayName(file, key);
  const shape = hasRecords(declared) ? sizes.with(0, records) : sizes;
  if (declared.isText) return refuse(file, key, TEXT);
  if (shape.includes(0)) return refuse(file, key, EMPTY);
  const run = recordBytes(declared);
  const isContiguous = !hasRecords(declared) || run === stride;

  async function open(encoding: Encoding): Promise<Entries> {
    const array = { name, shape, encoding };
    if (isContiguous) return contiguous(file, array, start);
    const [span, found] = [(records - 1) * (stride - run) + storedBytes(array), (await file.size()) - start];
    if (found < span) throw truncated(name, `its ${records} records`, span, found);
    const room = reusedBuffer();
    function gather(count: number, done: number): Buffer {
      const bytes = room(count);
      for (let at = 0; at < count;) {
        const [record, within] = [Math.floor((done + at) / run), (done + at) % run];
        readFully(file.input.fd, bytes.subarray(at, (at += run - within)), start + record * stride + within, name);
      }
      return bytes;
    }
    return unpacked(file, array, (sink) => putInOrder(sink, array, gather));
  }
  return listVariable(file, { ...declared, shape, hasDefaultFill: true, isContiguous, open });
}

export const open: Format = async (file) => {
  const head = await file.head();
  if (!startsWith(head, "CDF") || ![1, 2, 5].includes(head[3])) return undefined;
  const size = await file.size();
  const { records, variables } = readHeader(file, size, head[3]);
  // The variables that have records take turns. Their records are padded, unless there is just one such variable.
  const interleaved = variables.filter(hasRecords);
  const runs = interleaved.map(recordBytes);
  const stride = runs.length === 1 ? runs[0] : sum(runs.map(padded));
  const count = records ?? (stride && Math.max(Math.floor((size - interleaved[0].start) / stride), 0));
  return { list: () => variables.map((variable) => listDeclared(file, variable, count, stride)) };
};
