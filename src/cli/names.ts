import { basename, parse } from "node:path";
import { isDescriptor } from "../io/files/input";

export const titleOf = (input: string): string => (isDescriptor(input) ? "stdin" : basename(input));

/** What an output is named after, unless the user names it. */
export const stemOf = (input: string): string => parse(titleOf(input).replace(/\.gz$/i, "")).name;
