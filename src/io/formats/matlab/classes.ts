// What MATLAB's file versions share: the header, the classes, and the refusals.

import type { Dtype } from "../../../base/dtype";
import { plain, recoded, type Encoding } from "../encoding";
import { EMPTY, refuse, type Refused } from "../format";
import type { OpenFile } from "../open-file";
import { startsWith } from "../sniff";

export const HEADER_BYTES = 128;

export const enum Version {
  V5 = 0x0100,
  V73 = 0x0200,
}

/** The header ends with the version and the letters MI, both as 16-bit numbers in the file's byte order. */
export const isBigEndian = (head: Buffer): boolean => startsWith(head, "MI", HEADER_BYTES - 2);

export function hasVersion(head: Buffer, version: Version): boolean {
  const number = String.fromCharCode(version >> 8);
  const endings = [`\0${number}IM`, `${number}\0MI`];
  const text = version === Version.V5 ? "MATLAB 5.0 MAT-file" : "MATLAB 7.3 MAT-file";
  if (head.length < HEADER_BYTES) return startsWith(head, text);
  return !head.subarray(0, 4).includes(0) && endings.some((ending) => startsWith(head, ending, HEADER_BYTES - 4));
}

/** The numeric classes: the name, the code of the class in v5, and that of a data element of its type. */
export const CLASSES: { dtype: Dtype; name: string; code: number; element: number }[] = [
  { dtype: "float64", name: "double", code: 6, element: 9 },
  { dtype: "float32", name: "single", code: 7, element: 7 },
  { dtype: "int8", name: "int8", code: 8, element: 1 },
  { dtype: "uint8", name: "uint8", code: 9, element: 2 },
  { dtype: "int16", name: "int16", code: 10, element: 3 },
  { dtype: "uint16", name: "uint16", code: 11, element: 4 },
  { dtype: "int32", name: "int32", code: 12, element: 5 },
  { dtype: "uint32", name: "uint32", code: 13, element: 6 },
  { dtype: "int64", name: "int64", code: 14, element: 12 },
  { dtype: "uint64", name: "uint64", code: 15, element: 13 },
  { dtype: "bool", name: "logical", code: 9, element: 2 },
];

/** A logical array's bytes are already those of NumPy's bool. */
export const asLogical = (stored: Encoding): Encoding =>
  stored.dtype === "uint8" ? plain("bool") : recoded(stored, "bool");

/** v5's other classes. */
export const enum Class {
  Cell = 1,
  Struct = 2,
  Object = 3,
  Char = 4,
  Sparse = 5,
  Opaque = 17,
}

/** v5's other data elements. */
export const enum Element {
  Int8 = 1,
  Uint8 = 2,
  Uint16 = 4,
  Int32 = 5,
  Uint32 = 6,
  Matrix = 14,
  Compressed = 15,
  Utf8 = 16,
  Utf16 = 17,
}

/** In an array's flags, beside its class. */
export const enum Flag {
  Logical = 0x200,
  Complex = 0x800,
}

const REFUSALS = {
  cell: "is a cell array, not a numeric one. Save one cell, or join them with cat(3, c{:})",
  struct: "is a struct, not a numeric array. Choose one of its fields with --key NAME/FIELD",
  "struct array": "is a struct array, not a numeric one. Save one field, as in x = cat(3, s.field)",
  object: "is an object, not a numeric array. Save double(x)",
  text: "is text, not numbers. If it spells numbers, save str2double(x)",
  sparse: "is sparse, and trals fits dense tensors. Save full(x)",
  complex: "holds complex numbers, and trals fits real tensors. Save real(x), imag(x) or abs(x)",
  empty: EMPTY.why,
};

/** Give `shape` if the variable holds numbers. */
export const refuseVariable = (file: OpenFile, key: string, kind: keyof typeof REFUSALS, shape?: number[]): Refused =>
  refuse(file, key, { kind, why: REFUSALS[kind] }, shape);
