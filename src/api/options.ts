// Every option of every public function: its flag, its help, and the check of its value on its own.
// Options that contradict each other, or do not suit a tensor, are refused by the function that takes them.

import { existsSync } from "node:fs";
import { DTYPES } from "../base/dtype";
import { printable } from "../base/text";
import { SOLVERS } from "../core/solvers/solvers";
import { NAMED_STARTS } from "../core/starts/starts";
import { checkType, refuse, shown } from "./checks";
import type { AddOptions, CompressOptions, RoundOptions } from "./compress-types";
import type { DecomposeOptions, ErrorOptions } from "./fit-types";
import { nearestOptions } from "./nearest-option";
import { autoOr, choice, counts, countUpTo, flag, flagOf, real, toggle, whole } from "./option-kinds";
import { CALLBACK, NUMBER, NUMBERS, PATH, SIGNAL, SIZE, SLICES } from "./option-kinds";
import type { Kind, Option, Table } from "./option-kinds";
import type { ConvertOptions } from "./source-types";
import type { AbortOptions, GenerateOptions, ReconstructOptions } from "./types";

const MAX_THREADS = 1024;

const fromZero = (example: number): Kind => real("a number from 0", (value) => value >= 0, example);
const relativeError = (example: number): Kind =>
  real("a relative error between 0 and 1", (value) => value > 0 && value < 1, example);
const PEAK = real("a number above 0", (value) => value > 0, 255);
const DECIBELS = real("decibels above 0", (value) => value > 0, 40);
const DTYPE = choice(DTYPES);
const METHOD = choice(Object.keys(SOLVERS));
const CORE_KIND = choice(["gaussian", "collinear", "student"]);

/** A bare word that names no file is taken for a misspelt start. */
const START: Kind = {
  check: (name, value) => {
    if (
      typeof value === "string" &&
      /^[a-z-]+$/i.test(value) &&
      !NAMED_STARTS.some((start) => start === value) &&
      !existsSync(value)
    )
      refuse(name, value, "gaussian (a random start), svd, spectral, or the path of a ring", "gaussian");
  },
};

export const ABORT: Table<AbortOptions> = { signal: SIGNAL, onWarning: CALLBACK };

export const RUN = {
  threads: flag("<N>", "threads to use (default: all available)", countUpTo(MAX_THREADS, 2)),
  memory: flag("<SIZE>", "bound on peak resident memory, such as 800M or 4G (default: from what is available)", SIZE),
  ...ABORT,
};

export const TENSOR_FILE = {
  key: flag("<NAME>", "which of the file's arrays to read; trals info lists them"),
  rawShape: flag("<SIZES>", "read bare numbers of this shape; one size may be -1", NUMBERS),
  rawDtype: flag("<TYPE>", "their type, such as uint8, float32 or >i2"),
  rawOrder: flag("<O>", "their order: C (default) or F"),
  onUnpack: CALLBACK,
};

const READ = {
  ...TENSOR_FILE,
  missing: flag("<nan|VALUE|FILE>", "leave out entries that are NaN, equal to a number, or non-zero in a mask"),
  known: flag("<FILE>", "keep only the entries that are non-zero in a mask"),
  maskKey: flag("<NAME>", "which array of the mask's file to read"),
  ...RUN,
};

const VIEW = {
  crop: flag("<SLICES>", "NumPy slices, applied first, such as 0:100,:,::2", SLICES),
  reshape: flag("<SIZES>", "a new shape, applied second; one size may be -1", NUMBERS),
  reshapeOrder: flag("<O>", "C (default), or F as in MATLAB", choice(["C", "F"])),
};

const mpi = toggle("divide the tensor among the processes that mpirun or srun has started");
const peak = flag("<P>", "the peak for PSNR (default: the known entries' max − min)", PEAK);
const seedOf = (what: string): Option => flag("<S>", `seed of ${what} (default: 0)`, whole(0, 1));
const dtype = flag("<TYPE>", "float64 (default), float32, float16, bool, or an integer type such as uint8", DTYPE);
const tensorOut = flag("<FILE>", "a .npy, a .mat, or - for stdout");
const ringOut = flag("<RING>", "a folder, a .npz, a .mat, or - for a .npz on stdout", PATH);

const decompose: Table<DecomposeOptions> = {
  rank: flag("<R>", "one rank, or one per mode, comma-separated", counts("5")),
  maxError: flag("<E>", "in place of --rank: choose small ranks that reach this relative error", relativeError(0.1)),
  maxParameters: flag("<P>", "in place of --rank: the lowest error with at most P parameters", whole(0, 10000)),
  method: flag("<M>", "auto (default: ne while it is accurate, then qr), als, ne, qr, qrne or sampled", METHOD),
  samples: flag("<J>", "with --method sampled: fibres for each update (default: from the ranks)", whole(1, 2000)),
  iterations: flag("<K>", "sweeps to run (default: 20)", whole(0, 20)),
  tol: flag("<T>", "stop once a sweep lowers the relative error by less than T", fromZero(1e-4)),
  seed: seedOf("the random start"),
  init: flag("<X>", "gaussian (default), svd, spectral (default of sampled), or a ring to continue from", START),
  restarts: flag("<K>", "keep the best of K starts (default: 1)", whole(1, 5)),
  fast: toggle("reach as low an error by a cheaper route"),
  relax: flag(
    "<W>",
    "over-relax, for about half the sweeps: auto, or a factor between 0 and 2 (1 is off)",
    autoOr("a number between 0 and 2", (value) => value > 0 && value < 2, 1.5),
  ),
  checkpointSeconds: flag(
    "<S>",
    "how often to save the last sweep beside --out, against a kill (default: 120)",
    fromZero(600),
  ),
  trace: flag(
    "<T>",
    "auto (default) estimates each sweep's error while that is accurate; exact measures it",
    choice(["auto", "exact"]),
  ),
  precision: flag(
    "<P>",
    "of the passes: auto (default: f32 while that is safe and pays, then f64), f64 or f32",
    choice(["auto", "f64", "f32"]),
  ),
  ...VIEW,
  ridge: flag(
    "<L>",
    "weight of a penalty on the cores' size, or auto (default with missing entries)",
    autoOr("a number from 0", (value) => value >= 0, 0.01),
  ),
  damp: toggle("keep the cores from cancelling, so that they survive rounding to float32"),
  ...READ,
  mpi,
  onProgress: CALLBACK,
  onRidgeTrial: CALLBACK,
  onCheckpoint: CALLBACK,
};

const reconstruct: Table<ReconstructOptions> = {
  out: tensorOut,
  slice: flag("<SLICES>", "NumPy slices, in the modes before any --reshape", SLICES),
  dtype,
  ...RUN,
};

const compress: Table<CompressOptions> = {
  maxError: flag("<E>", "the relative error to keep to", relativeError(0.05)),
  psnr: flag("<DB>", "in its place: the least peak signal-to-noise ratio", DECIBELS),
  peak,
  out: flag("<FILE>", "a file, or - for stdout (default: <input's stem>.trz)"),
  seed: seedOf("the search"),
  ...VIEW,
  ...READ,
  recordInput: toggle(),
  onProgress: CALLBACK,
};

const decompress: Table<ReconstructOptions> = {
  ...reconstruct,
  dtype: { ...dtype, help: "another dtype than the source's" },
};

const measureError: Table<ErrorOptions> = { peak, ...READ, mpi };

const add: Table<AddOptions> = {
  out: ringOut,
  weights: flag("<a,b>", "what each is multiplied by (default: 1,1)", {
    ...NUMBERS,
    check: (name, value) =>
      (Array.isArray(value) && value.length === 2 && value.every(Number.isFinite)) ||
      refuse(name, value, "two numbers", "1,-1"),
  }),
  ...ABORT,
};

const round: Table<RoundOptions> = {
  maxError: flag("<E>", "how far the result may be from the ring, relative to its norm", relativeError(1e-6)),
  out: ringOut,
  ...ABORT,
};

const convert: Table<ConvertOptions> = {
  out: flag("<PATH>", "for a tensor: a .npy or .mat; for a ring: a folder, .npz or .mat; or - for stdout", PATH),
  dtype: { ...dtype, help: "float64, float32, float16, bool, or an integer type (default: the tensor's own)" },
  ...VIEW,
  ...TENSOR_FILE,
  ...RUN,
};

const generate: Table<GenerateOptions> = {
  shape: flag("<SIZES>", "the tensor's shape, such as 100,100,100", counts("100,100,100")),
  rank: flag("<R>", "one rank, or one per mode", counts("5")),
  out: tensorOut,
  kind: flag("<K>", "the cores: gaussian (default), collinear or student", CORE_KIND),
  level: flag("<X>", "the correlation of a core's columns: γ for collinear, θ for student", NUMBER),
  noise: flag("<η>", "the norm of Gaussian noise, relative to the clean tensor's (default: 0)", fromZero(0.01)),
  seed: seedOf("the cores and the noise"),
  dtype,
  ...RUN,
};

export const OPTIONS = {
  add,
  compress,
  convert,
  decompose,
  decompress,
  generate,
  innerProduct: ABORT,
  measureError,
  norm: ABORT,
  readRing: ABORT,
  reconstruct,
  round,
};

function describeUnknown(name: string, names: string[]): string {
  const nearest = nearestOptions(name, names).map((each) => `"${each}"`);
  const remedy =
    nearest.length > 0 ? `Did you mean ${nearest.join(" or ")}?` : `The options here are ${names.join(", ")}.`;
  return `The option "${printable(name)}" is unknown, and is ignored. ${remedy}`;
}

/**
 * The options to use: those that `table` lists, checked, and with each switch a boolean. An unknown option or a doubtful
 * switch is told to `warn`, which stands in for `onWarning`. Without an `onWarning` it is a warning of the process too.
 */
export function checkOptions<Options extends AbortOptions>(
  table: Table<NoInfer<Options>>,
  options: Options,
  warn = options?.onWarning,
): Options {
  checkType("The options", options, "an object", typeof options === "object" && options !== null);
  const given = options as Record<string, unknown>;
  const checked: Record<string, unknown> = {};
  const names = Object.keys(table);
  const warnings = Object.keys(given)
    .filter((name) => !names.includes(name) && given[name] !== undefined)
    .map((name) => describeUnknown(name, names));
  for (const [name, { help, check, isSwitch }] of Object.entries<Option>(table)) {
    const value = given[name];
    if (value === undefined) continue;
    check?.(help ? flagOf(name) : name, value);
    checked[name] = isSwitch ? isOn(value) : value;
    if (isSwitch && ![true, false, 1, 0, null].includes(value as boolean)) {
      const found = typeof value === "string" ? `the text "${printable(value)}"` : shown(value);
      warnings.push(`The option "${name}" takes true or false, not ${found}. It is taken as ${isOn(value)}.`);
    }
  }
  for (const message of warnings) {
    warn?.(message);
    if (!options.onWarning) process.emitWarning(message, "TralsWarning");
  }
  return checked as Options;
}

const isOn = (value: unknown): boolean =>
  typeof value === "string" ? !/^(false|no|off|0|)$/i.test(value.trim()) : Boolean(value);
