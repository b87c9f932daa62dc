// The public types of reading a tensor's file. Programs depend on every name here, for good.

import type { RunOptions } from "./types";

export interface TensorOptions extends RunOptions {
  /** Which array of a .npz file to read. */
  key?: string;
}
