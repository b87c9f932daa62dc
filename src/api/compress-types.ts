// The public types of compression, and of sums and rounding. Programs depend on every name here, for good.

import type { DecomposeOptions, Progress, ReadOptions } from "./fit-types";
import type { AbortOptions, Ring } from "./types";

export interface CompressOptions
  extends ReadOptions, Pick<DecomposeOptions, "crop" | "reshape" | "reshapeOrder" | "seed"> {
  /** The relative error that the file must keep to, over the known entries. Give this or `psnr`. */
  maxError?: number;
  /** In place of `maxError`: the least peak signal-to-noise ratio, in decibels. */
  psnr?: number;
  /** For PSNR; the known entries' max − min unless given. */
  peak?: number;
  /** Writes the file there, or to stdout for `-`, as well as returning it. */
  out?: string;
  /** Records the tensor's path and key in the file. Off unless given. */
  recordInput?: boolean;
  /** Called after each sweep of the search. */
  onProgress?: (progress: Pick<Progress, "iteration" | "relativeError" | "ranks">) => void;
}

export interface Compression {
  /** The .trz file. */
  data: Uint8Array;
  bytes: number;
  bitsPerEntry: number;
  /** The worse of two, both measured on the decoded file: the ring's, and that of its values in the source's dtype. */
  relativeError: number;
  /** In decibels, of the same; infinite if there is no error. */
  psnr: number;
  shape: number[];
  ranks: number[];
}

export interface AddOptions extends AbortOptions {
  /** What the first and the second ring are multiplied by; 1 and 1 unless given. */
  weights?: readonly number[];
  /** Writes the ring there, as well as returning it. */
  out?: string;
}

export interface RoundOptions extends AbortOptions {
  /** How far the result may be from the ring, relative to the ring's norm. */
  maxError: number;
  /** Writes the ring there, as well as returning it. */
  out?: string;
}

export interface Sum extends Ring {
  ranks: number[];
}

export interface Rounding extends Sum {
  /** ‖result − ring‖ / ‖ring‖. */
  relativeError: number;
}
