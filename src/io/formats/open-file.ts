import { closeSync } from "node:fs";
import { gunzipped } from "../archives/gzip";
import { TralsError } from "../../base/errors";
import { openInput, type Input } from "../files/input";
import { checkTemporarySpace, openTemporary } from "../files/temporary";
import type { UnpackProgress } from "./options";
import { isGzip, SNIFF_BYTES } from "./sniff";

export interface FileOptions {
  signal?: AbortSignal;
  onWarning?: (message: string) => void;
  onUnpack?: (progress: UnpackProgress) => void;
}

/** A file or pipe that is being read, with all that must be released after it. */
export class OpenFile implements Disposable {
  /** The contents, without any gzip around them. */
  input: Input;
  private readonly packed: Input;
  private readonly closing = new AbortController();
  private readonly releases: (() => void)[] = [];

  private constructor(
    readonly path: string,
    readonly options: FileOptions,
  ) {
    this.input = this.packed = openInput(path, options.signal);
  }

  /** Opens a path, or stdin for `-`. */
  static async open(path: string, options: FileOptions = {}): Promise<OpenFile> {
    const file = new OpenFile(path, options);
    try {
      const { packed } = file;
      if (!isGzip(await packed.head(SNIFF_BYTES))) return file;
      const total = packed.isPipe ? undefined : await packed.reach(Infinity);
      const report = (done: number): void => void (total && options.onUnpack?.({ name: packed.name, done, total }));
      file.input = gunzipped(packed, report, options.signal);
      return file;
    } catch (error) {
      file.close();
      throw error;
    }
  }

  get isGzipped(): boolean {
    return this.input !== this.packed;
  }

  /** Aborted by `close`. */
  get closed(): AbortSignal {
    return this.closing.signal;
  }

  /** Enough of the contents to tell most formats by. */
  head(): Promise<Buffer> {
    return this.input.head(SNIFF_BYTES);
  }

  /** The size of the contents. A pipe is read to its end for it. */
  size(): Promise<number> {
    return this.input.reach(Infinity);
  }

  /** Has gzip check its CRC, which comes last. */
  async verify(signal: AbortSignal): Promise<void> {
    if (this.isGzipped) await this.input.reach(Infinity, signal);
  }

  /** A descriptor on a new temporary file, with room for `bytes` of the array called `name`. It lasts until `close`. */
  temporary(bytes: number, name: string): number {
    checkTemporarySpace(bytes, name);
    const fd = openTemporary();
    this.onClose(() => closeSync(fd));
    return fd;
  }

  onClose(release: () => void): void {
    if (this.closed.aborted) release();
    else this.releases.push(release);
  }

  close(): void {
    if (this.closed.aborted) return;
    this.closing.abort(new TralsError(`${this.input.name} was closed before its data were read.`));
    this.releases.forEach((release) => release());
    this.input.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
