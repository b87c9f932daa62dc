// The formats of a ring in one file. A new one is a module like those below, and a line in the list.

import { basename } from "node:path";
import type { Dtype } from "../../base/dtype";
import type { Core } from "../../base/ring";
import type { OpenFile } from "../formats/open-file";
import { matRing } from "./mat-ring";
import { npzRing } from "./npz-ring";
import { trzRing } from "./trz-ring";

/** A core whose header has been read. */
export interface StoredCore {
  dtype: Dtype;
  shape: number[];
  read(): Promise<Core>;
}

/** What a folder or a file holds, sorted by name alone. */
export interface Contents {
  name: string;
  /** What the cores' names start with: `core`, `cores` in MATLAB, or `arr` after np.savez(path, *cores). */
  stem: string;
  /** What messages call core n. */
  label: (n: number) => string;
  cores: { index: number; open(): Promise<StoredCore> }[];
  /** JSON. */
  report?: { name: string; size: number; read(): Promise<Buffer> };
  /** The names of everything else. */
  others: string[];
}

export interface RingFormat {
  /** A ring is written in this format if its path ends so. It is read by its content alone. */
  extension: string;
  /** Undefined unless `file` is of this format. They can be read while it is open. */
  contents(file: OpenFile): Promise<Contents | undefined>;
  /** The file's bytes. `report` is JSON. */
  encode(cores: readonly Core[], report: Buffer): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

const RING_FORMATS: RingFormat[] = [npzRing, matRing];

/** For messages: the endings of the paths that are written as one file. */
export const RING_EXTENSIONS = RING_FORMATS.map(({ extension }) => extension).join(" or ");

/** The format that `path` asks for, or undefined for a folder. */
export const ringFormatOf = (path: string): RingFormat | undefined =>
  RING_FORMATS.find(({ extension }) => basename(path).toLowerCase().endsWith(extension));

export async function contentsOf(file: OpenFile): Promise<Contents | undefined> {
  for (const format of [trzRing, ...RING_FORMATS]) {
    const contents = await format.contents(file);
    if (contents) return contents;
  }
  return undefined;
}
