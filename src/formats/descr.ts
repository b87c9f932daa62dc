import { DTYPES, ITEM_BYTES, type Dtype } from "../base/dtype";
import { TralsError } from "../base/errors";
import { excerpt } from "../base/excerpt";
import type { Literal } from "./python-literal";

/** NumPy's code for a dtype, such as `f8`, is its initial and its size. */
const codeOf = (dtype: Dtype): string => `${dtype[0]}${ITEM_BYTES[dtype]}`;

/** One-letter codes, less those whose size depends on the platform. */
const LETTERS: Record<Dtype, string> = {
  float64: "d",
  float32: "f",
  float16: "e",
  int8: "b",
  int16: "h",
  int32: "i",
  int64: "q",
  uint8: "B",
  uint16: "H",
  uint32: "I",
  uint64: "Q",
  bool: "?",
};

const RECORDS = "records (a structured dtype). Save one field, as in np.save(path, x['field'])";

const REFUSED: [code: RegExp, contentsAndRemedy: string][] = [
  [/^(c\d+|complex\d*|[FDG])$/, "complex numbers, and trals fits real tensors. Save x.real, x.imag or np.abs(x)"],
  [/^(O\d*|object)$/, "pickled Python objects, which are never evaluated. Save np.asarray(x, dtype=float)"],
  [/^[SUa]\d*$/, "strings, not numbers. If they spell numbers, save x.astype(float)"],
  [/^[Mm]8/, "datetime or timedelta values. Save x.astype('int64')"],
  [/^(f12|f16|g)$/, "long doubles, whose layout differs between machines. Save x.astype('float64')"],
  [/^V\d*$/, "raw bytes, which is how NumPy saves bfloat16 and other types that it lacks. Save x.astype('float32')"],
];

/** The real dtype that a header's `descr` names. Every other dtype is refused. */
export function parseDescr(descr: Literal, name: string): { dtype: Dtype; bigEndian: boolean } {
  if (typeof descr !== "string") throw new TralsError(`${name} holds ${RECORDS}.`);
  const code = descr.replace(/^[<>|=]/, "");
  const dtype = DTYPES.find((known) => [codeOf(known), LETTERS[known], known].includes(code));
  if (dtype) return { dtype, bigEndian: descr.startsWith(">") && ITEM_BYTES[dtype] > 1 };
  const refusal = REFUSED.find(([pattern]) => pattern.test(code))?.[1] ?? "an unknown type. Save x.astype('float64')";
  throw new TralsError(`${name} has dtype '${excerpt(descr)}': it holds ${refusal}.`);
}

export const littleEndianDescr = (dtype: Dtype): string => `${ITEM_BYTES[dtype] > 1 ? "<" : "|"}${codeOf(dtype)}`;
