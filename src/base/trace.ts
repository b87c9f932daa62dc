export type MethodName = "als" | "ne" | "qr" | "qrne" | "sampled";

/** One sweep of a fit. Programs depend on every name here, for good. */
export interface TraceEntry {
  /** From 1. */
  iteration: number;
  /** The method that made the sweep's last update. */
  method: MethodName;
  /** Of the sweep's passes over the tensor. */
  precision?: "f32" | "f64";
  relativeError: number;
  /** Whether the error was measured entry by entry, and not estimated. */
  exact: boolean;
  /** From the start of the first sweep. */
  seconds: number;
  /** With `fast`, `maxError` and `maxParameters`: which tensor the sweep ran on. */
  stage?: "compressed" | "whole";
  /** With `maxError` and `maxParameters`. */
  ranks?: number[];
}
