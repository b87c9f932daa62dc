// The public types that the formats need. They stand apart, so that a program can use them without the types of Node.

import type { Order } from "../../base/dtype";

export interface RawOptions {
  /** Reads the file as bare numbers of this shape. One size may be −1. */
  rawShape?: readonly number[];
  /** Their dtype as NumPy spells it, such as `"uint8"`, `"float32"` or `">i2"`. */
  rawDtype?: string;
  /** `C` unless given. */
  rawOrder?: Order;
}

/** How far the unpacking of a file has got. */
export interface UnpackProgress {
  /** Printable. */
  name: string;
  /** In bytes. */
  done: number;
  total: number;
}
