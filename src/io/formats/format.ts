// What a tensor format provides: it recognises a file, lists the arrays in it, and opens one.

import type { Dtype, Order } from "../../base/dtype";
import { excerpt } from "../../base/excerpt";
import type { OpenFile } from "./open-file";

/**
 * A format's module exports this as `open`, and has a line in formats.ts. It gives undefined for a file in another
 * format, and reads headers only, or as little more as the format allows.
 */
export type Format = (file: OpenFile) => Promise<Catalogue | undefined>;

export interface Catalogue {
  list(): Listed[] | Promise<Listed[]>;
  /** For a format with its own rules for keys, or for their absence. If it finds nothing, the list is searched. */
  find?(key: string | undefined): Listed | undefined | Promise<Listed | undefined>;
  /** Frees what reading takes, once no more is to be read. */
  release?(): Promise<void>;
}

export interface Layout {
  dtype: Dtype;
  shape: number[];
  order: Order;
}

/** An array of real numbers. It has no key in a format that holds just one. */
export interface Readable extends Layout {
  key?: string;
  /** Makes the checks that need none of the entries. It reads those only if their dtype or place depends on them. */
  open(): Entries | Promise<Entries>;
}

/** Anything else that has a name. */
export interface Refused {
  key?: string;
  /** A word or two, such as `sparse`. */
  kind: string;
  /** The whole message, with a remedy. */
  refusal: string;
  /** Whether the user may have meant this one. If so, no other is taken in its place for want of a key. */
  mayBeMeant: boolean;
  /** Of a MATLAB cell array: its cells. */
  cells?(): Promise<Listed[]>;
  /** Of MATLAB text: its characters, as numbers. */
  characters?: Readable;
}

export type Listed = Readable | Refused;

export interface Entries {
  /** In place of the listed one, where opening found that integers have missing entries. */
  dtype?: Dtype;
  bigEndian: boolean;
  /** Whether `load` has nothing to unpack or check, so that only the entries which are used are ever read. */
  isInPlace?: boolean;
  /** The memory that `load` takes, beyond a few small buffers. */
  workingBytes?: number;
  /** Checks or unpacks the entries, as need be. It is called at most once. */
  load(signal: AbortSignal): Promise<TensorData>;
}

/** The entries start at `offset` of `fd`, which any thread may read by position. */
export interface TensorData {
  fd: number;
  offset: number;
}

export const isRefused = (array: object): array is Refused => "refusal" in array;

/** What messages call an array. */
export const arrayName = ({ input }: OpenFile, key: string | undefined): string =>
  key === undefined ? input.name : `${excerpt(key)} in ${input.name}`;

/** Whether a shape has two or more modes longer than 1, as a tensor worth fitting does. */
export const isMultiway = (shape: readonly number[]): boolean => shape.filter((size) => size > 1).length >= 2;

/** Why an array cannot be read. `why` follows its name. */
export interface Unreadable {
  kind: string;
  why: string;
}

export const unreadable = (kind: string, why: string): Unreadable => ({ kind, why });

export const EMPTY = unreadable("empty", "is empty, so there is nothing to read. Check how it was saved");
export const TEXT = unreadable("text", "holds text, not numbers. If the strings spell numbers, save those");
export const COMPLEX = unreadable(
  "complex",
  "holds complex numbers, and trals fits real tensors. Save their real part or magnitude",
);

/** Give `shape` if the array holds numbers of some kind. */
export function refuse(file: OpenFile, key: string | undefined, { kind, why }: Unreadable, shape?: number[]): Refused {
  return { key, kind, refusal: `${arrayName(file, key)} ${why}.`, mayBeMeant: isMultiway(shape ?? []) };
}
