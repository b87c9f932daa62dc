// Flags that several commands share, and the reading of their text. The library checks the values, so text that is no
// number is passed on as it is, for its message to show.

import type { Command } from "commander";

export const number = (text: string): number | string =>
  /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text.trim()) ? Number(text) : text;

export const numbers = (text: string): (number | string)[] => text.split(",").map(number);

export const withLimitFlags = (command: Command): Command =>
  command
    .option("--threads <N>", "threads to use (default: all available)", number)
    .option("--memory <SIZE>", "bound on peak resident memory, such as 800M or 4G (default: from what is available)");

/** The help for arguments. */
export const TENSOR_HELP = "a NumPy, MATLAB, HDF5, NetCDF, NIfTI, TIFF or safetensors file, or - for stdin";
export const RING_HELP = "a folder, .npz or .mat of cores, or a .trz file";

export const withTensorFlags = (command: Command): Command =>
  command
    .option("--key <NAME>", "which of the file's arrays to read; trals info lists them")
    .option("--raw-shape <SIZES>", "read bare numbers of this shape; one size may be -1", numbers)
    .option("--raw-dtype <TYPE>", "their type, such as uint8, float32 or >i2")
    .option("--raw-order <O>", "their order: C (default) or F");

export const withViewFlags = (command: Command): Command =>
  command
    .option("--crop <SLICES>", "NumPy slices, applied first, such as 0:100,:,::2")
    .option("--reshape <SIZES>", "a new shape, applied second; one size may be -1", numbers)
    .option("--reshape-order <O>", "C (default), or F as in MATLAB");

export const withDtypeFlag = (command: Command): Command =>
  command.option("--dtype <TYPE>", "float64 (default), float32, float16, bool, or an integer type such as uint8");

export const withExamples = (command: Command, ...examples: string[]): Command =>
  command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
