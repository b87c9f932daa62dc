import { DTYPES, ITEM_BYTES, type Dtype } from "../../base/dtype";
import { TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { plain, type Encoding } from "./encoding";
import type { Literal } from "./python-literal";

/** NumPy's code for a dtype, such as `f8`, is its initial and its size. */
const codeOf = (dtype: Dtype): string => `${dtype[0]}${ITEM_BYTES[dtype]}`;

/** NumPy's letters and other names. Those whose size depends on the platform are as on 64-bit Linux and macOS. */
const ALIASES: Record<Dtype, string[]> = {
  float64: ["d", "double", "float", "float_"],
  float32: ["f", "single"],
  float16: ["e", "half"],
  int8: ["b", "byte"],
  int16: ["h", "short"],
  int32: ["i", "intc"],
  int64: ["q", "l", "p", "n", "longlong", "long", "int", "int_", "intp", "int0"],
  uint8: ["B", "ubyte"],
  uint16: ["H", "ushort"],
  uint32: ["I", "uintc"],
  uint64: ["Q", "L", "P", "N", "ulonglong", "ulong", "uint", "uintp", "uint0"],
  bool: ["?", "bool_", "bool8"],
};

const RECORDS = "records (a structured dtype). Save one field, as in np.save(path, x['field'])";

const REFUSED: [code: RegExp, contentsAndRemedy: string][] = [
  [
    /^(c\d+|complex[\d_]*|c(single|double|longdouble)|[FDG])$/,
    "complex numbers, and trals fits real tensors. Save x.real, x.imag or np.abs(x)",
  ],
  [/^(O\d*|object_?)$/, "pickled Python objects, which are never evaluated. Save np.asarray(x, dtype=float)"],
  [/^([SUa]\d*|(str|bytes|unicode)_?)$/, "strings, not numbers. If they spell numbers, save x.astype(float)"],
  [/^([Mm]8|datetime64|timedelta64)/, "datetime or timedelta values. Save x.astype('int64')"],
  [
    /^(f12|f16|g|longdouble|float96|float128)$/,
    "long doubles, whose layout differs between machines. Save x.astype('float64')",
  ],
  [
    /^(V\d*|void)$/,
    "raw bytes, which is how NumPy saves bfloat16 and other types that it lacks. Save x.astype('float32')",
  ],
];

const withoutByteOrder = (descr: string): string => descr.replace(/^[<>|=]/, "");

/** The real dtype that NumPy spells `descr`, if there is one. */
export function dtypeNamed(descr: string): Encoding | undefined {
  const code = withoutByteOrder(descr);
  const dtype = DTYPES.find((known) => [known, codeOf(known), ...ALIASES[known]].includes(code));
  return dtype && plain(dtype, descr.startsWith(">"));
}

/** The real dtype that a header's `descr` names. Every other dtype is refused. */
export function parseDescr(descr: Literal, name: string): Encoding {
  if (typeof descr !== "string") throw new TralsError(`${name} holds ${RECORDS}.`);
  const encoding = dtypeNamed(descr);
  if (encoding) return encoding;
  const code = withoutByteOrder(descr);
  const refusal = REFUSED.find(([pattern]) => pattern.test(code))?.[1] ?? "an unknown type. Save x.astype('float64')";
  throw new TralsError(`${name} has dtype '${excerpt(descr)}': it holds ${refusal}.`);
}

export const littleEndianDescr = (dtype: Dtype): string => `${ITEM_BYTES[dtype] > 1 ? "<" : "|"}${codeOf(dtype)}`;
