import type { Command } from "commander";
import { withTensorFlags } from "./flags";

/** The flags of a command that reads a tensor with missing entries. */
export const withReadFlags = (command: Command): Command =>
  withTensorFlags(command).option(
    "--missing <nan|FILE>",
    "leave out the entries that are NaN, or non-zero in a mask of the input's shape",
  );
