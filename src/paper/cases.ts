// What an experiment is made of: cases, each run for several trials by several methods.

import type { DecomposeOptions } from "../api/fit-types";
import type { GenerateOptions } from "../api/types";

export const PAPER_METHODS = ["als", "ne", "qr", "qrne"] as const;

export type MethodName = (typeof PAPER_METHODS)[number];

export const EXPERIMENTS = ["a1", "a2", "b1", "b2", "b3", "real"] as const;
export type Experiment = (typeof EXPERIMENTS)[number];

export const SCALES = ["quick", "paper"] as const;
export type Scale = (typeof SCALES)[number];

export const PAPER_NAMES: Record<Experiment, string> = {
  a1: "A-I",
  a2: "A-II",
  b1: "B-I",
  b2: "B-II",
  b3: "B-III",
  real: "Real data",
};

export const SWEEPS = 20;

/** A tensor given with `--data`. */
export interface Dataset {
  name: string;
  shape: number[];
  sha256: string;
}

export interface Case {
  experiment: Experiment;
  /** Unique within the experiment. Runs are filed under it. */
  label: string;
  /** Of the tensor that is fitted. */
  shape: number[];
  rank: number;
  methods: MethodName[];
  trials: number;
  /** How a synthetic tensor differs from Gaussian cores without noise. */
  planted?: Pick<GenerateOptions, "kind" | "level" | "noise">;
  /** A real tensor's name, and what is fitted of it. */
  dataset?: string;
  view?: Pick<DecomposeOptions, "crop" | "reshape" | "reshapeOrder">;
}

/** The same slice of a tensor and of its ring, as PNG in base64. */
export interface SlicePair {
  /** In the tensor's own indices, such as `:, :, 99`. */
  where: string;
  /** Rows per column. */
  aspect: number;
  before: string;
  after: string;
}

/** One method's fit in one trial of a case. */
export interface Run {
  experiment: Experiment;
  case: string;
  /** From 0. */
  trial: number;
  method: MethodName;
  /** Of the tensor and of the start. */
  seed: number;
  /** The processor, threads and memory bound that it was timed with. */
  machine: string;
  relativeError: number;
  /** By sweep, as in a report's trace. */
  trace: { relativeError: number[]; exact: boolean[]; seconds: number[] };
  slice?: SlicePair;
}

export const runKey = (run: Pick<Run, "experiment" | "case" | "trial" | "method">): string =>
  JSON.stringify([run.experiment, run.case, run.trial, run.method]);
