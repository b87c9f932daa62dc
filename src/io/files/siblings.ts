// Names beside a target, and so on its file system, where a rename is atomic.

import { lstatSync } from "node:fs";
import { basename, dirname, join, parse } from "node:path";
import { crc32 } from "./crc32";

/** Leaves room for a suffix within the usual limit of 255 bytes on a name. */
const MAX_STEM_BYTES = 180;

export const digest = (text: string): string => crc32(Buffer.from(text)).toString(36);

const shortened = (name: string): string => (Buffer.byteLength(name) > MAX_STEM_BYTES ? digest(name) : name);

export const hiddenSibling = (target: string, suffix: string): string =>
  join(dirname(target), `.${shortened(basename(target))}.trals-${suffix}`);

/** For x.tr: x.LABEL.tr, then x.LABEL-2.tr and so on. */
export function labelledSibling(target: string, label: string, number = 1): string {
  const { dir, name, ext } = parse(target);
  return join(dir, `${shortened(name)}.${label}${number > 1 ? `-${number}` : ""}${ext}`);
}

/** The first labelled sibling that is free. */
export function spareSibling(target: string, label: string): string {
  for (let number = 1; ; number++) {
    const path = labelledSibling(target, label, number);
    if (!lstatSync(path, { throwIfNoEntry: false })) return path;
  }
}
