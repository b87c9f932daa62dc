import type { Command } from "commander";
import type { ReadOptions } from "../api/fit-types";
import { withTensorFlags } from "./flags";

/** The flags of a command that reads a tensor with missing entries. */
export const withReadFlags = (command: Command): Command =>
  withTensorFlags(command)
    .option("--missing <nan|VALUE|FILE>", "leave out entries that are NaN, equal to a number, or non-zero in a mask")
    .option("--known <FILE>", "keep only the entries that are non-zero in a mask")
    .option("--mask-key <NAME>", "which array of the mask's file to read");

/** What these flags may name as a file, which no output may replace. */
export const maskPaths = ({ missing, known }: ReadOptions): string[] =>
  [missing, known].filter((mask) => typeof mask === "string");
