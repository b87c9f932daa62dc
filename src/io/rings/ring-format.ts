// What a format of rings provides. A new one is a module that exports a RingFormat, and a line in ring-contents.ts.

import type { Dtype } from "../../base/dtype";
import type { Core } from "../../base/ring";
import type { Source } from "../files/input";
import type { OpenFile } from "../formats/open-file";

/** A file of a ring's folder, or its counterpart within one file. */
export interface RingMember extends Source {
  size: number;
}

/** A core whose header has been read. */
export interface StoredCore {
  dtype: Dtype;
  shape: number[];
  read(): Core | Promise<Core>;
}

/** What a folder or a file holds, sorted by name alone. */
export interface Contents {
  name: string;
  /** What the cores' names start with: `core`, `cores` in MATLAB, or `arr` after np.savez(path, *cores). */
  stem: string;
  /** What messages call core n. */
  label: (n: number) => string;
  cores: { index: number; open(): StoredCore | Promise<StoredCore> }[];
  /** JSON. */
  report?: RingMember;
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
