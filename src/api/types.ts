// The public types that all functions share. Programs depend on every name here, for good.

import type { Dtype, Order } from "../base/dtype";
import type { Core, Ring } from "../base/ring";

export type { Core, Dtype, Order, Ring };
export type { StoredReport } from "../base/ring";

/** With Float16Array, for a program whose `lib` has it. */
type FloatArray = typeof globalThis extends { Float16Array: { prototype: infer Half } }
  ? Float64Array | Float32Array | Half
  : Float64Array | Float32Array;

export type TypedArray =
  | FloatArray
  | Int8Array
  | Int16Array
  | Int32Array
  | BigInt64Array
  | Uint8Array
  | Uint8ClampedArray
  | Uint16Array
  | Uint32Array
  | BigUint64Array;

export interface Tensor<Data extends TypedArray = TypedArray> {
  data: Data;
  shape: readonly number[];
  /** `C` unless given. */
  order?: Order;
  /** Only needed for `float16` bits in a Uint16Array, and `bool` in a Uint8Array. */
  dtype?: Dtype;
}

/**
 * The path of a tensor's file, `-` for stdin, or a tensor in memory. That is borrowed, and not copied at the call: leave
 * its `data` unchanged until the promise settles.
 */
export type TensorInput = string | Tensor;

/** The path of a ring, a ring in memory such as `decompose` gives, or its cores alone. Cores are copied at the call. */
export type RingInput = string | Ring | readonly Core[];

export interface AbortOptions {
  /** Stops the call, which rejects with the signal's reason. Only `decompose` resolves, with its last whole sweep. */
  signal?: AbortSignal;
  /** Called with each warning. Without it, those about the options themselves go to `process.emitWarning`. */
  onWarning?: (message: string) => void;
}

export interface RunOptions extends AbortOptions {
  /** How many to use; all that are available unless given. Results do not depend on it. */
  threads?: number;
  /**
   * A bound on peak resident memory: bytes, or a size such as `"800M"`. Set from what is available unless given.
   * Results do not depend on it.
   */
  memory?: number | string;
}

export interface OutputOptions extends RunOptions {
  /** `float64` unless given. Integers are rounded and clipped. */
  dtype?: Dtype;
  /** Writes a .npy or .mat file in bounded memory, or to stdout for `-`, in place of returning the entries. */
  out?: string;
}

export interface ReconstructOptions extends OutputOptions {
  /** NumPy slices, such as `":,:,100"`, in the modes before any reshape. The whole tensor unless given. */
  slice?: string;
}

export interface GenerateOptions extends OutputOptions {
  /** The size of each mode. */
  shape: readonly number[];
  /** One rank, or one for each mode. */
  rank: number | readonly number[];
  /** How the cores are drawn; `"gaussian"` unless given. */
  kind?: "gaussian" | "collinear" | "student";
  /** The correlation of a core's columns: γ for `collinear`, θ for `student`. Both need it. */
  level?: number;
  /** The norm of added Gaussian noise, relative to the clean tensor's; 0 unless given. */
  noise?: number;
  /** Of the cores and the noise; 0 unless given. */
  seed?: number;
}

/** What was written to `out`. */
export interface Written {
  shape: number[];
  dtype: Dtype;
}
