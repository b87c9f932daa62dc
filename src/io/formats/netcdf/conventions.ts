// NetCDF's attributes for missing, packed and unsigned values (NetCDF User Guide, Attribute Conventions).

import { CHUNK_BYTES } from "../../archives/inflate";
import type { Dtype } from "../../../base/dtype";
import { TralsError } from "../../../base/errors";
import { isFloat, plain, recoded, rescaling, roundedTo, withMissing, type Encoding } from "../encoding";
import { converted, pacer, readerOf, storedBytes, type StoredArray } from "../entries";
import { arrayName, type Entries, type Readable, type TensorData } from "../format";
import type { OpenFile } from "../open-file";

const PACKING = ["scale_factor", "add_offset"];
const LIMITS = ["valid_range", "valid_min", "valid_max"];
const NUMERIC_ATTRIBUTES = ["_FillValue", "missing_value", ...PACKING, ...LIMITS];
export const CONVENTIONS = [...NUMERIC_ATTRIBUTES, "_Unsigned"];

/** What entries hold until they are written, in a variable with no _FillValue. Those of 64 bits are rounded. */
export const DEFAULT_FILLS: Partial<Record<Dtype, number>> = {
  int8: -127,
  uint8: 255,
  int16: -32767,
  uint16: 65535,
  int32: -2147483647,
  uint32: 4294967295,
  int64: -(2 ** 63),
  uint64: 2 ** 64,
  float32: 15 * 2 ** 119,
  float64: 15 * 2 ** 119,
};

export type Attribute = string | { dtype: Dtype; values: number[] };

export interface Variable {
  key: string;
  shape: number[];
  stored: Encoding;
  attributes: Partial<Record<string, Attribute>>;
  /** Whether its type's default fill marks missing entries, if it has no _FillValue. */
  hasDefaultFill: boolean;
  /** Whether the file holds fewer records of it than `shape` counts. */
  isShort?: boolean;
  /** Whether its entries lie side by side in the file. */
  isContiguous: boolean;
  open(encoding: Encoding): Promise<Entries>;
}

/** None if the attribute is absent, and undefined if it is there but holds no numbers. */
function numbersIn(attribute: Attribute | undefined): number[] | undefined {
  if (typeof attribute !== "string") return attribute?.values ?? [];
  const value = Number(attribute.trim() || NaN);
  return Number.isNaN(value) && !/^nan$/i.test(attribute) ? undefined : [value];
}

interface Meaning {
  /** The stored entries, with or without signs as the attributes say. */
  packed: Encoding;
  rescale?: (values: Float64Array) => void;
  markers: number[];
  defaultFill?: number;
  low: number;
  high: number;
  warnings: string[];
}

/** What the attributes say of a variable's entries. Markers and limits apply before the scaling. */
function meaningOf({ stored, attributes, hasDefaultFill }: Variable): Meaning {
  const { _Unsigned: flag, _FillValue: fill } = attributes;
  const isUnsigned = typeof flag === "string" && /^true$/i.test(flag.trim()) && stored.dtype.startsWith("int");
  const packed = isUnsigned ? { ...stored, dtype: `u${stored.dtype}` as Dtype } : stored;
  const ignored = NUMERIC_ATTRIBUTES.filter((name) => !numbersIn(attributes[name]));
  const warnings = ignored.map((name) => `has a ${name} that is not a number, and is ignored.`);
  const numbers = (name: string): number[] => numbersIn(attributes[name]) ?? [];
  const asEntries = (name: string): number[] =>
    numbers(name).map((value) => (isUnsigned && value < 0 ? value + 2 ** (8 * stored.itemBytes) : value));
  const [[scale = 1], [offset = 0]] = PACKING.map(numbers);
  const rescale = scale === 1 && offset === 0 ? undefined : rescaling(scale, offset);

  const [range, min, max] = LIMITS.map((name) => {
    const [limits, attribute] = [asEntries(name), attributes[name]];
    if (typeof attribute !== "object") return limits;
    const fits = roundedTo(packed.dtype, limits).every((limit, n) => limit === limits[n]);
    if (!fits || limits.length !== (name === "valid_range" ? 2 : 1)) {
      warnings.push(`has a ${name} that does not fit its ${packed.dtype} entries, and is ignored.`);
      return [];
    }
    if (rescale && isFloat(attribute.dtype) && !isFloat(packed.dtype)) {
      warnings.push(
        `has a ${name} of floats, which is applied to the packed integers. If it is meant for the scaled values, ` +
          `remove it: ncatted -a ${name},,d,, FILE`,
      );
    }
    return limits;
  });
  const [low = -Infinity, high = Infinity] = range.length > 0 ? range : [min.at(0), max.at(0)];

  // A marker is often written in more digits than the entries that it marks, such as 1e20 among float32.
  const written = [...asEntries("_FillValue"), ...asEntries("missing_value")];
  const markers = (isFloat(packed.dtype) ? roundedTo(packed.dtype, written) : written).filter((each) => !isNaN(each));
  // Read without its sign, a default fill is an ordinary value in the middle of the range.
  const defaultFill = hasDefaultFill && fill === undefined && !isUnsigned ? DEFAULT_FILLS[stored.dtype] : undefined;
  return { packed, rescale, markers, defaultFill, low, high, warnings };
}

type Test = (value: number) => boolean;

async function someEntry(array: StoredArray, data: TensorData, test: Test, signal: AbortSignal): Promise<boolean> {
  const [total, read, pace] = [storedBytes(array), readerOf(data, array.name), pacer(signal)];
  let found = false;
  const { convert } = recoded(array.encoding, "bool", (values) => {
    for (let at = 0; at < values.length; at++) if (test(values[at])) found = true;
  });
  for (let done = 0; done < total && !found; done += CHUNK_BYTES) {
    convert!(read(Math.min(CHUNK_BYTES, total - done), done));
    await pace();
  }
  return found;
}

/** Missing entries become NaN, and then all are scaled. */
export function listVariable(file: OpenFile, variable: Variable): Readable {
  const { key, shape, attributes, isShort, isContiguous } = variable;
  const { packed, rescale, markers, defaultFill, low, high, warnings } = meaningOf(variable);
  const name = arrayName(file, key);
  const warn = (warning: string): void => file.options.onWarning?.(`${name} ${warning}`);

  const fill = defaultFill ?? NaN;
  const isInvalid = (value: number): boolean => value === fill || value < low || value > high;
  const decoded = (from: Encoding): Encoding =>
    withMissing(from, rescale !== undefined, (values) => {
      for (const marker of markers)
        for (let at = 0; at < values.length; at++) if (values[at] === marker) values[at] = NaN;
      for (let at = 0; at < values.length; at++) if (isInvalid(values[at])) values[at] = NaN;
      rescale?.(values);
    });
  const mayHaveInvalid = defaultFill !== undefined || low > -Infinity || high < Infinity;
  // Most variables have no invalid entry. They are searched first, where decoding would cost a copy or the dtype.
  const isFreeToDecode = isFloat(packed.dtype) && !isContiguous;
  const isDecoded = rescale || markers.length > 0 || isShort || (mayHaveInvalid && isFreeToDecode);
  const encoding = isDecoded ? decoded(packed) : packed;

  async function open(): Promise<Entries> {
    for (const attribute of PACKING) {
      const count = numbersIn(attributes[attribute])?.length ?? 0;
      if (count > 1)
        throw new TralsError(`${name} has ${count} values in its ${attribute}. Apply them, and save the result.`);
    }
    warnings.forEach(warn);
    const entries = await variable.open(encoding);
    if (isDecoded || !mayHaveInvalid) return entries;

    const signal = file.options.signal ?? file.closed;
    const data = await entries.load(signal);
    const array = { name, shape, encoding: plain(packed.dtype, packed.bigEndian) };
    if (!(await someEntry(array, data, isInvalid, signal))) return { ...entries, load: () => Promise.resolve(data) };
    if (packed.itemBytes === 1 && defaultFill !== undefined) {
      warn(`has no _FillValue, so any entry of ${fill} is missing. If such entries are data, give it a _FillValue.`);
    }
    const marked = { ...array, encoding: decoded(array.encoding) };
    return { ...converted(file, marked, data), dtype: marked.encoding.dtype };
  }
  return { key, dtype: encoding.dtype, shape, order: "C", open };
}
