// safetensors: the length of a JSON header, the header, and then the tensors, little-endian and in C order.

import { damaged, truncated } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { formatBytes } from "../../base/text";
import { byRule, floatRule, ieeeFields, type Rule } from "./bit-fields";
import { dtypeOf, plain, type Encoding } from "./encoding";
import { contiguous, storedBytes } from "./entries";
import { arrayName, COMPLEX, EMPTY, refuse, unreadable, type Entries, type Format, type Listed } from "./format";
import type { OpenFile } from "./open-file";

const LENGTH_BYTES = 8;
/** The format's own limit. */
const MAX_HEADER_BYTES = 100_000_000;

/** The FNUZ types have one NaN, in the place of −0, and a bias that is one larger. */
function fnuz(exponentBits: number): Rule {
  const fields = ieeeFields(exponentBits, 7 - exponentBits);
  return floatRule({ ...fields, bias: fields.bias + 1 }, (bits) => bits === 0x80);
}

const FLOAT8_RULES = new Map<string, Rule>([
  ["F8_E5M2", floatRule(ieeeFields(5, 2))],
  ["F8_E4M3", floatRule(ieeeFields(4, 3), (bits) => (bits & 0x7f) === 0x7f)],
  ["F8_E5M2FNUZ", fnuz(5)],
  ["F8_E4M3FNUZ", fnuz(4)],
  ["F8_E8M0", (bits) => (bits === 0xff ? NaN : 2 ** (bits - 127))],
]);

const FAMILIES = { F: "float", I: "int", U: "uint" };

/** The usual dtypes are named by a letter and their bits, as F32 and U8 are. */
function encodingOf(name: string): Encoding | undefined {
  if (name === "BOOL") return plain("bool");
  if (name === "BF16") return byRule(2, floatRule(ieeeFields(8, 7)));
  if (FLOAT8_RULES.has(name)) return byRule(1, FLOAT8_RULES.get(name)!);
  const dtype =
    /^[FIU][1-9]\d*$/.test(name) && dtypeOf(FAMILIES[name[0] as keyof typeof FAMILIES], Number(name.slice(1)) / 8);
  return dtype ? plain(dtype) : undefined;
}

interface Description {
  key: string;
  dtype: string;
  shape: number[];
  /** From the end of the header. */
  begin: number;
  end: number;
}

const areSizes = (value: unknown): value is number[] =>
  Array.isArray(value) && value.every((size) => Number.isSafeInteger(size) && size >= 0);

function parseHeader(text: string, name: string): Description[] {
  let header: Record<string, Record<string, unknown> | null>;
  try {
    header = JSON.parse(text) as typeof header;
  } catch (error) {
    throw damaged(name, `its header is not valid JSON (${excerpt((error as SyntaxError).message)})`);
  }
  delete header.__metadata__;
  return Object.entries(header).map(([key, fields]) => {
    const { dtype, shape, data_offsets: offsets } = fields ?? {};
    if (typeof dtype !== "string" || !areSizes(shape) || !areSizes(offsets) || offsets.length !== 2) {
      throw damaged(name, `${excerpt(key)} lacks a valid dtype, shape or data_offsets`);
    }
    return { key, dtype, shape, begin: offsets[0], end: offsets[1] };
  });
}

/** The tensors must fill the data with no gap or overlap, which shows up a wrong offset. Returns the data's size. */
function checkTiling(tensors: Description[], name: string): number {
  return tensors
    .toSorted((a, b) => a.begin - b.begin || a.end - b.end)
    .reduce((filled, { key, begin, end }) => {
      if (begin === filled && end >= begin) return end;
      throw damaged(name, `${excerpt(key)} does not start where the tensor before it ends`);
    }, 0);
}

function listTensor(file: OpenFile, { key, dtype, shape, begin, end }: Description, start: number): Listed {
  if (/^C\d+$/.test(dtype)) return refuse(file, key, COMPLEX, shape);
  const [encoding, kind] = [encodingOf(dtype), excerpt(dtype)];
  if (!encoding)
    return refuse(file, key, unreadable(kind, `has dtype ${kind}, which trals does not read. Save x.float()`), shape);
  if (shape.includes(0)) return refuse(file, key, EMPTY);
  const array = { name: arrayName(file, key), shape, encoding };
  function open(): Promise<Entries> {
    if (storedBytes(array) === end - begin) return contiguous(file, array, start + begin);
    throw damaged(array.name, `its shape and dtype take ${storedBytes(array)} bytes, but it has ${end - begin}`);
  }
  return { key, dtype: encoding.dtype, shape, order: "C", open };
}

export const open: Format = async (file) => {
  const head = await file.head();
  if (!/^\0{4}\s*\{\s*["}]/.test(head.toString("latin1", 4)) || head.readUInt32LE() < "{}".length) return undefined;
  const [{ input }, length] = [file, head.readUInt32LE()];
  if (length > MAX_HEADER_BYTES) {
    throw damaged(input.name, `its header claims ${length} bytes, and the limit is ${formatBytes(MAX_HEADER_BYTES)}`);
  }
  const start = LENGTH_BYTES + length;
  const bytes = await input.head(start);
  if (bytes.length < start) throw truncated(input.name, "the header", start, bytes.length);
  const tensors = parseHeader(bytes.toString("utf8", LENGTH_BYTES), input.name);
  const expected = checkTiling(tensors, input.name);
  const found = input.isPipe ? expected : (await file.size()) - start;
  if (found < expected) throw truncated(input.name, "its tensors", expected, found);
  if (found > expected) throw damaged(input.name, `it has ${found - expected} bytes that belong to no tensor`);
  return { list: () => tensors.map((tensor) => listTensor(file, tensor, start)) };
};
