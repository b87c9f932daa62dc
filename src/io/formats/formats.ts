/* eslint-disable @typescript-eslint/no-require-imports, @typescript-eslint/no-unsafe-return */

import type { Catalogue, Format } from "./format";
import type { OpenFile } from "./open-file";
import { unknownFormat } from "./sniff";

/**
 * Every format that is known by its content, in the order of asking: those with the weakest signatures come last.
 * Each is loaded only once those before it have said no, so a .npy pays for none of the others.
 */
const FORMATS: (() => unknown)[] = [
  () => require("./npy"),
  () => require("./npz"),
  () => require("./matlab/v5"),
  () => require("./matlab/v73"),
  () => require("./tiff/tiff"),
  () => require("./netcdf/classic"),
  () => require("./nifti"),
  () => require("./safetensors"),
  () => require("./hdf5/hdf5"),
];

/** Undefined if no format recognises `file`. */
export async function catalogueOf(file: OpenFile): Promise<Catalogue | undefined> {
  for (const load of FORMATS) {
    const catalogue = await (load() as { open: Format }).open(file);
    if (catalogue) return catalogue;
  }
  return undefined;
}

/** A file that no format recognises is refused, unless a header beside it says how to read it. */
export async function openUnrecognised(file: OpenFile): Promise<Catalogue> {
  const pair = await (require("./nifti") as typeof import("./nifti")).openByImage(file);
  if (pair) return pair;
  const { describeByHeader } = require("./headers") as typeof import("./headers");
  throw unknownFormat(await file.head(), file.input.name, await describeByHeader(file));
}
