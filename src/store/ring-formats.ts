// The formats of a ring in one file. A new one is a module like those below, and a line in the list.

import { basename } from "node:path";
import type { Core } from "../base/ring";
import { npzRing } from "./npz-ring";

export interface RingFormat {
  /** A ring is written in this format if its path ends so. It is read by its content alone. */
  extension: string;
  /** The file's bytes. `report` is JSON. */
  encode(cores: readonly Core[], report: Buffer): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
}

const RING_FORMATS: RingFormat[] = [npzRing];

/** For messages: the endings of the paths that are written as one file. */
export const RING_EXTENSIONS = RING_FORMATS.map(({ extension }) => extension).join(" or ");

/** The format that `path` asks for, or undefined for a folder. */
export const ringFormatOf = (path: string): RingFormat | undefined =>
  RING_FORMATS.find(({ extension }) => basename(path).toLowerCase().endsWith(extension));
