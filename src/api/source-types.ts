// The public types of reading and converting a tensor's file. Programs depend on every name here, for good.

import type { Dtype, Order } from "../base/dtype";
import type { RawOptions, UnpackProgress } from "../io/formats/options";
import type { RunOptions, Written } from "./types";

export type { UnpackProgress };

export interface TensorOptions extends RunOptions, RawOptions {
  /** Which of the file's arrays to read. Needed only if it has several. */
  key?: string;
  /** Called as a file that cannot be read in place is unpacked. */
  onUnpack?: (progress: UnpackProgress) => void;
}

export interface ConvertOptions extends TensorOptions {
  /** For a tensor: a .npy or .mat file, or `-` for stdout, in place of returning the entries. For a ring: its new path. */
  out?: string;
  /** NumPy slices, such as `"0:100,:,::2"`, applied first. The whole tensor unless given. */
  crop?: string;
  /** A new shape, applied second, in which one size may be −1. The shape stays unless given. */
  reshape?: readonly number[];
  /** The order in which `reshape` folds the entries: `"C"` unless given, or `"F"` as in MATLAB. */
  reshapeOrder?: Order;
  /** The tensor's own unless given. Integers are rounded and clipped. */
  dtype?: Dtype;
}

/** What `convert` wrote. */
export interface Converted extends Written {
  /** If it was a ring. */
  ranks?: number[];
}
