import { type Dtype } from "../../../base/dtype";
import { byRule, floatRule, ieeeFields, integerRule } from "../bit-fields";
import { dtypeOf, plain, type Encoding } from "../encoding";
import { COMPLEX, TEXT, unreadable, type Unreadable } from "../format";
import type { Metadata } from "./library";
import { TypeClass, type Bits } from "./object-header";

const IEEE_FLOATS: Partial<Record<Dtype, Bits["float"]>> = {
  float16: ieeeFields(5, 10),
  float32: ieeeFields(8, 23),
  float64: ieeeFields(11, 52),
};

/** The most that `byRule` takes. */
const MAX_UNUSUAL_BYTES = 4;

/** The types that hold no numbers. */
const UNREADABLE: Partial<Record<TypeClass, Unreadable>> = {
  [TypeClass.String]: TEXT,
  [TypeClass.Compound]: unreadable("struct", "holds records (a compound type, or struct). Save one field on its own"),
  [TypeClass.Ragged]: unreadable("ragged", "is ragged: its entries have variable length. Pad them to one length"),
  [TypeClass.Reference]: unreadable("references", "holds references, not numbers. Name what they point to with --key"),
  [TypeClass.Opaque]: unreadable("opaque", "holds opaque bytes, not numbers. Save it as float32 or float64"),
};

export const holdsNumbers = (reason: Unreadable): boolean => !Object.values(UNREADABLE).includes(reason);

/** What the worker sends may come from another realm, whose objects are never deeply equal to these. */
const sameFields = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** h5py, MATLAB and Julia store complex numbers as records of two fields. */
const isComplex = ({ compound_type: record }: Metadata): boolean =>
  /^(r,i|re,im|real,imag)$/i.test(record?.members.map(({ name }) => name).join() ?? "");

/** Without `bits`, a type is taken to be the usual one of its size. */
export function encodingOf(type: Metadata, bigEndian: boolean, bits?: Bits): Encoding | Unreadable {
  const { size, signed, enum_type: enumeration } = type;
  const typeClass: TypeClass = type.type;
  if (typeClass === TypeClass.Complex || isComplex(type)) return COMPLEX;
  if (UNREADABLE[typeClass]) return UNREADABLE[typeClass];
  if (size === 1 && enumeration?.nmembers === 2 && enumeration.members.FALSE === 0 && enumeration.members.TRUE === 1)
    return plain("bool");

  const family = typeClass === TypeClass.Float ? "float" : signed && typeClass !== TypeClass.Bitfield ? "int" : "uint";
  const dtype = dtypeOf(family, size);
  const isUsual = !bits || (bits.used[1] === 8 * size && sameFields(bits.float, dtype && IEEE_FLOATS[dtype]));
  if (dtype && isUsual && typeClass !== TypeClass.Time && typeClass !== TypeClass.Array) return plain(dtype, bigEndian);
  if (bits && size <= MAX_UNUSUAL_BYTES && (bits.float?.exponent[1] ?? 0) <= 8) {
    return byRule(size, bits.float ? floatRule(bits.float) : integerRule(bits.used, family === "int"), bigEndian);
  }
  const what = family === "float" && size > 8 ? "long doubles" : `numbers of an unusual ${size}-byte type`;
  return unreadable("unusual type", `holds ${what}, which trals does not read. Save it as float64`);
}
