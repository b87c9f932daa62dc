// The public types of fitting a ring and measuring its error. Programs depend on every name here, for good.

import type { Order } from "../base/dtype";
import type { Core, View } from "../base/ring";
import type { TraceEntry } from "../base/trace";
import type { TensorOptions } from "./source-types";
import type { RingInput, TensorInput } from "./types";

export type { TraceEntry };

export type Method = "auto" | "als" | "ne" | "qr" | "qrne" | "sampled";

export interface ReadOptions extends TensorOptions {
  /** Leaves out entries that are `"nan"`, equal a number, or are not zero in a mask, which broadcasts. None unless given. */
  missing?: TensorInput | number;
  /** In place of `missing`: a mask that is not zero where an entry is known. */
  known?: TensorInput;
  /** Which array of the mask's file to read. Needed only if it has several. */
  maskKey?: string;
}

export interface ClusterOptions {
  /** Divides the tensor among the processes of `mpirun` or `srun`, which all make this call. Off unless given. */
  mpi?: boolean;
}

export interface DecomposeOptions extends ReadOptions, ClusterOptions {
  /** One rank, one for each mode, or those with the first repeated at the end. A ring in `init` has its own. */
  rank?: number | readonly number[];
  /** In place of `rank`: chooses small ranks that reach this relative error. */
  maxError?: number;
  /** In place of `rank`: chooses the ranks of the lowest error with at most this many parameters. */
  maxParameters?: number;
  /** How a core is updated. `"auto"`, the default, takes `"ne"` while that is accurate, and then `"qr"`. */
  method?: Method;
  /** With `sampled`: the fibres that each update draws. Chosen from the ranks unless given. */
  samples?: number;
  /** The sweeps to run; 20 unless given. */
  iterations?: number;
  /** Stops once a sweep lowers the relative error by less than this. Unless it is given, all the sweeps run. */
  tol?: number;
  /** Of the random start; 0 unless given. */
  seed?: number;
  /** `"gaussian"` (the default), `"svd"`, `"spectral"` (the default of `sampled`), or a ring to continue from. */
  init?: RingInput;
  /** `"auto"`, the default, estimates each sweep's error while that is accurate. `"exact"` measures it. */
  trace?: "auto" | "exact";
  /** Of the passes over the tensor. `"auto"`, the default, takes float32 where it is safe and pays. */
  precision?: "auto" | "f64" | "f32";
  /**
   * Over-relaxes the sweeps by a factor between 0 and 2, or by one that `"auto"` keeps adjusting. The default is 1, which
   * is off, but `"auto"` where that pays: with `fast`, with missing entries, and at the wide ranks of a search.
   */
  relax?: number | "auto";
  /** NumPy slices, such as `"0:100,:,::2"`, applied first. The whole tensor unless given. */
  crop?: string;
  /** A new shape, applied second, in which one size may be −1. The shape stays unless given. */
  reshape?: readonly number[];
  /** The order in which `reshape` folds the entries: `"C"` unless given, or `"F"` as in MATLAB. */
  reshapeOrder?: Order;
  /** Reaches as low an error sooner, by fitting a compressed tensor first. Off unless given. */
  fast?: boolean;
  /** Keeps the best of this many starts; 1 unless given. */
  restarts?: number;
  /** The weight of a penalty on the cores' size, or `"auto"` to choose it. `"auto"` with missing entries, and else 0. */
  ridge?: number | "auto";
  /** Keeps the cores from cancelling, so that they survive rounding. Off unless given. */
  damp?: boolean;
  /** Called after each sweep. */
  onProgress?: (progress: Progress) => void;
  /** Called for each weight on the way to the ridge, before the sweeps. */
  onRidgeTrial?: (trial: RidgeTrial) => void;
  /** Called between sweeps, every `checkpointSeconds`, with what an abort there would have left. */
  onCheckpoint?: (soFar: Decomposition) => void;
  /** The time between calls of `onCheckpoint`; 120 unless given. */
  checkpointSeconds?: number;
}

export interface RidgeTrial {
  ridge: number;
  heldOutError: number;
}

export interface Progress extends TraceEntry {
  /** The sweeps expected of each start, if that is known. */
  iterations?: number;
  /** Which start this is, from 0, and how many there are. */
  restart: number;
  restarts: number;
}

export interface Report extends View {
  formatVersion: number;
  shape: number[];
  ranks: number[];
  /** The one asked for. */
  method: Method;
  /** With `sampled`, if it was given. */
  samples?: number;
  /** With `auto`: the first sweep that `qr` finished. */
  switchedToQr?: number;
  /** The one asked for. Each entry of `trace` has its own. */
  precision: "auto" | "f64" | "f32";
  /** If it was given. */
  relax?: number | "auto";
  init: "gaussian" | "svd" | "spectral" | "ring";
  seed: number;
  /** The sweeps in `trace`. */
  iterations: number;
  /** The sweep that the cores are from, if later ones were worse. */
  keptIteration?: number;
  stopReason: "iterations" | "tolerance" | "interrupted";
  /** ‖X − TR(cores)‖ / ‖X‖ over the known entries. */
  relativeError: number;
  /** False only if an abort left no time to measure the error, which is then the last sweep's estimate. */
  exact: boolean;
  /** The largest difference at a known entry, where the error was measured entry by entry. */
  maxAbsoluteError?: number;
  /** The ring's expected relative change when each core entry changes by an independent relative ε, over ε. */
  sensitivity?: number;
  parameters: number;
  /** Entries per parameter. */
  compressionRatio: number;
  seconds: number;
  /** With `mpi`. */
  processes?: number;
  /** The path of the tensor's file, as it was given. */
  input?: string;
  key?: string;
  missingEntries?: number;
  /** With missing entries, or a penalty: its weight. */
  ridge?: number;
  /** With those: the relative error of a trial fit on known entries that it had not seen, shaped like the holes. */
  heldOutError?: number;
  damp?: boolean;
  maxError?: number;
  maxParameters?: number;
  fast?: { route: "compressed" | "whole"; compressedShape?: number[]; reason?: string };
  restarts?: { relativeError: number; heldOutError?: number }[];
  warnings?: string[];
  trace: TraceEntry[];
}

export interface Decomposition {
  cores: Core[];
  report: Report;
  /** With `mpi`, all processes get the same result. This is the number of this one, from 0, so that only one need write. */
  process?: number;
}

export interface ErrorOptions extends ReadOptions, ClusterOptions {
  /** For PSNR; the known entries' max − min unless given. */
  peak?: number;
}

export interface ErrorMeasures {
  relativeError: number;
  /** The largest difference at a known entry. */
  maxAbsoluteError: number;
  /** In decibels; infinite for an exact fit. */
  psnr: number;
  peak: number;
}
