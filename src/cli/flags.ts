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

export const withTensorFlags = (command: Command): Command =>
  command.option("--key <NAME>", "which array of a .npz file to read");

export const withDtypeFlag = (command: Command): Command =>
  command.option("--dtype <TYPE>", "float64 (default), float32, float16, bool, or an integer type such as uint8");

export const withExamples = (command: Command, ...examples: string[]): Command =>
  command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
