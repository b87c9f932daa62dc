// safetensors: the length of a JSON header, the header, and then the tensors, little-endian and in C order.

import { damaged, truncated } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { formatBytes } from "../../base/text";
import { byRule, floatRule, ieeeFields } from "./bit-fields";
import { plain, type Encoding } from "./encoding";
import { contiguous, storedBytes } from "./entries";
import { arrayName, COMPLEX, EMPTY, refuser, type Entries, type Format, type Listed } from "./format";
import type { OpenFile } from "./open-file";

const LENGTH_BYTES = 8;
/** The format's own limit. */
const MAX_HEADER_BYTES = 100_000_000;

/** The FNUZ types have one NaN, in the place of −0, and a bias that is one larger. */
function fnuz(exponentBits: number): Encoding {
  const fields = ieeeFields(exponentBits, 7 - exponentBits);
  return byRule(
    1,
    floatRule({ ...fields, bias: fields.bias + 1 }, (bits) => bits === 0x80),
  );
}

const ENCODINGS = new Map<unknown, () => Encoding>(
  Object.entries({
    F64: () => plain("float64"),
    F32: () => plain("float32"),
    F16: () => plain("float16"),
    I64: () => plain("int64"),
    I32: () => plain("int32"),
    I16: () => plain("int16"),
    I8: () => plain("int8"),
    U64: () => plain("uint64"),
    U32: () => plain("uint32"),
    U16: () => plain("uint16"),
    U8: () => plain("uint8"),
    BOOL: () => plain("bool"),
    BF16: () => byRule(2, floatRule(ieeeFields(8, 7))),
    F8_E5M2: () => byRule(1, floatRule(ieeeFields(5, 2))),
    F8_E4M3: () =>
      byRule(
        1,
        floatRule(ieeeFields(4, 3), (bits) => (bits & 0x7f) === 0x7f),
      ),
    F8_E5M2FNUZ: () => fnuz(5),
    F8_E4M3FNUZ: () => fnuz(4),
    F8_E8M0: () => byRule(1, (bits) => (bits === 0xff ? NaN : 2 ** (bits - 127))),
  }),
);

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
  const refuse = refuser(file, key);
  const encoding = ENCODINGS.get(dtype)?.();
  if (/^C\d+$/.test(dtype)) {
    return refuse("complex", COMPLEX, shape);
  }
  if (!encoding)
    return refuse(excerpt(dtype), `has dtype ${excerpt(dtype)}, which trals does not read. Save x.float()`, shape);
  if (shape.includes(0)) return refuse("empty", EMPTY);
  const array = { name: arrayName(file, key), shape, encoding };
  function open(): Promise<Entries> {
    if (storedBytes(array) === end - begin) return contiguous(file, array, start + begin);
    throw damaged(array.name, `its shape and dtype take ${storedBytes(array)} bytes, but it has ${end - begin}`);
  }
  return { key, dtype: encoding.dtype, shape, order: "C", open };
}

export const format: Format = {
  async recognises(file) {
    const head = await file.head();
    return /^\0{4}\s*\{\s*["}]/.test(head.toString("latin1", 4)) && head.readUInt32LE() >= "{}".length;
  },

  async open(file) {
    const { input } = file;
    const length = (await file.head()).readUInt32LE();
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
    return { list: () => Promise.resolve(tensors.map((tensor) => listTensor(file, tensor, start))) };
  },
};
