import { DamagedFile, TralsError, truncated } from "../../base/errors";
import { formatBytes } from "../../base/text";
import type { Source } from "../files/input";
import { littleEndianDescr, parseDescr } from "./descr";
import { plain } from "./encoding";
import { checkLength, contiguous, storedBytes } from "./entries";
import type { Format, Layout } from "./format";
import type { OpenFile } from "./open-file";
import { parseLiteral, type Literal } from "./python-literal";
import { isNpy, NPY_MAGIC, notNpy, SNIFF_BYTES } from "./sniff";

const MAX_HEADER_BYTES = 2 ** 20;
const ALIGNMENT = 64;
/** NumPy leaves room for the slowest mode's size to grow to this many digits. */
const GROWTH_DIGITS = 21;
/** The magic string and two version bytes come before the length of the header's text. */
const LENGTH_OFFSET = 8;

export interface Header extends Layout {
  bigEndian: boolean;
  /** The entries are bytes `start` to `end` − 1. */
  start: number;
  end: number;
  /** The format asks for a final newline, but NumPy reads headers without one. */
  endsInNewline: boolean;
}

/** A header whose dtype is not yet judged, so that the shape of any array can be shown. */
interface RawHeader extends Omit<Header, "dtype" | "bigEndian" | "end"> {
  descr: Literal;
}

const damaged = (name: string, fault: string): TralsError =>
  new DamagedFile(`${name} has a damaged .npy header: ${fault}. Copy it again, or save it anew with np.save.`);

const textOffset = (version: number): number => LENGTH_OFFSET + (version === 1 ? 2 : 4);

const isSize = (value: Literal): value is number => Number.isSafeInteger(value) && (value as number) >= 0;

function parseFields(text: string, name: string): Pick<RawHeader, "descr" | "shape" | "order"> {
  let fields: Literal;
  try {
    fields = parseLiteral(text);
  } catch (error) {
    throw damaged(name, (error as SyntaxError).message);
  }
  if (!(fields instanceof Map)) throw damaged(name, "it is not a dictionary");
  const [descr, fortranOrder, shape] = ["descr", "fortran_order", "shape"].map((key) => {
    const value = fields.get(key);
    if (value === undefined) throw damaged(name, `'${key}' is missing`);
    return value;
  });
  if (fields.size > 3) throw damaged(name, "it has keys other than 'descr', 'fortran_order' and 'shape'");
  if (typeof descr !== "string" && !Array.isArray(descr)) throw damaged(name, "'descr' is not a dtype");
  if (typeof fortranOrder !== "boolean") throw damaged(name, "'fortran_order' is neither True nor False");
  if (!Array.isArray(shape) || !shape.every(isSize)) throw damaged(name, "'shape' is not a tuple of sizes");
  return { descr, shape, order: fortranOrder ? "F" : "C" };
}

export async function readRawHeader(source: Source): Promise<RawHeader> {
  const { name } = source;
  const head = await source.head(SNIFF_BYTES);
  if (!isNpy(head)) throw notNpy(head, name);
  if (head.length < textOffset(2)) throw truncated(name, "the smallest header", ALIGNMENT, head.length);

  const [major, minor] = head.subarray(NPY_MAGIC.length);
  if (major < 1 || major > 3 || minor !== 0) throw damaged(name, `version ${major}.${minor} is not 1.0, 2.0 or 3.0`);
  const length = head.readUIntLE(LENGTH_OFFSET, textOffset(major) - LENGTH_OFFSET);
  if (length > MAX_HEADER_BYTES) {
    throw damaged(name, `it claims ${length} bytes, and the limit is ${formatBytes(MAX_HEADER_BYTES)}`);
  }

  const start = textOffset(major) + length;
  const bytes = start <= head.length ? head : await source.head(start);
  if (bytes.length < start) throw truncated(name, "the header", start, bytes.length);
  const text = bytes.toString(major === 3 ? "utf8" : "latin1", textOffset(major), start);
  return { ...parseFields(text, name), start, endsInNewline: text.endsWith("\n") };
}

/** The header of a .npy that holds real numbers. Anything else is refused. */
export async function readHeader(source: Source): Promise<Header> {
  const { descr, ...header } = await readRawHeader(source);
  const encoding = parseDescr(descr, source.name);
  const end = header.start + storedBytes({ name: source.name, shape: header.shape, encoding });
  return { ...header, dtype: encoding.dtype, bigEndian: encoding.bigEndian, end };
}

/** With bytes after the array, a missing newline means that the length field is too small: every entry would be misread. */
function checkHeaderEnd({ endsInNewline }: Header, name: string): void {
  if (!endsInNewline) throw damaged(name, "it does not end where its length says");
}

/** Refuses a .npy of `size` bytes that does not hold the array its header promises. */
export function checkSize(header: Header, size: number, name: string): void {
  checkLength({ name, shape: header.shape, encoding: plain(header.dtype) }, size - header.start);
  if (size > header.end) checkHeaderEnd(header, name);
}

export function warnOfMore(file: OpenFile, name: string, bytes?: number): void {
  file.options.onWarning?.(
    `${name} has ${bytes ?? "more"} bytes after its array, which are ignored. ` +
      `If np.save was called twice on one file, only the first array is read: save each to its own file.`,
  );
}

export const open: Format = async (file) => {
  if (!isNpy(await file.head())) return undefined;
  const { name } = file.input;
  const header = await readHeader(file.input);
  const { dtype, bigEndian, shape, order, start } = header;
  function onMore(bytes?: number): void {
    checkHeaderEnd(header, name);
    warnOfMore(file, name, bytes);
  }
  const array = { name, shape, encoding: plain(dtype, bigEndian) };
  return { list: () => [{ dtype, shape, order, open: () => contiguous(file, array, start, onMore) }] };
};

/** The bytes that np.save puts before a little-endian array. */
export function encodeHeader({ dtype, shape, order }: Omit<Layout, "shape"> & { shape: readonly number[] }): Buffer {
  const tuple = shape.length === 1 ? `(${shape[0]},)` : `(${shape.join(", ")})`;
  const fortranOrder = order === "F" ? "True" : "False";
  const fields = `{'descr': '${littleEndianDescr(dtype)}', 'fortran_order': ${fortranOrder}, 'shape': ${tuple}, }`;
  const slowest = shape.at(order === "F" ? -1 : 0);
  const growth = slowest === undefined ? 0 : GROWTH_DIGITS - String(slowest).length;
  const unpadded = fields.length + growth + "\n".length;

  const version = unpadded + ALIGNMENT <= 0xffff ? 1 : 2;
  const offset = textOffset(version);
  const length = unpadded + ALIGNMENT - ((offset + unpadded) % ALIGNMENT);
  const header = Buffer.alloc(offset + length);
  header.write(NPY_MAGIC + String.fromCharCode(version), "latin1");
  header.writeUIntLE(length, LENGTH_OFFSET, offset - LENGTH_OFFSET);
  header.write(`${fields.padEnd(length - 1)}\n`, offset, "latin1");
  return header;
}
