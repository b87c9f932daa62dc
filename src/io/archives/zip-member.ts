import { createInflateRaw } from "node:zlib";
import type { Entry, ZipFile } from "yauzl";
import { crc32 } from "../files/crc32";
import { DamagedFile, TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import type { Input, Source } from "../files/input";
import { CHUNK_BYTES, chunksOf, inflate, isZlibError, MAX_DEFLATE_RATIO } from "./inflate";

const STORED = 0;

export const damagedArchive = (name: string, fault: string): TralsError =>
  new DamagedFile(`${name} is damaged (${fault}). Copy it again, or save it anew with np.savez.`);

/** One file in a zip archive. Its faults show only when it is read, so they do not spoil the other members. */
export class Member implements Source {
  readonly name: string;
  /** The name that np.load gives it. */
  readonly key: string;
  /** Unpacked. */
  readonly size: number;
  readonly isStored: boolean;

  constructor(
    readonly fileName: string,
    private readonly entry: Entry,
    private readonly zip: ZipFile,
    private readonly input: Input,
  ) {
    this.key = fileName.replace(/\.npy$/, "");
    this.name = `${excerpt(this.key)} in ${input.name}`;
    this.size = entry.uncompressedSize;
    this.isStored = entry.compressionMethod === STORED;
  }

  /** Where the member's packed bytes start in the archive. */
  async locate(): Promise<number> {
    const local = await this.zip.readLocalFileHeaderPromise(this.entry).catch((error: Error) => {
      throw damagedArchive(this.name, excerpt(error.message));
    });
    if (!local.fileName.equals(this.entry.fileNameRaw)) throw damagedArchive(this.name, "it has two different names");
    return local.fileDataStart;
  }

  /** Checked against the CRC only if `count` covers the whole member. */
  async head(count: number): Promise<Buffer> {
    this.checkReadable(); // Before its size is trusted.
    const bytes = Buffer.allocUnsafe(Math.min(count, this.size));
    let filled = 0;
    for await (const chunk of this.chunks(Math.min(Math.max(count, 1024), CHUNK_BYTES))) {
      filled += chunk.copy(bytes, filled);
      if (filled === count && count < this.size) break;
    }
    return bytes;
  }

  private checkReadable(): void {
    const { entry, size } = this;
    const { compressionMethod, compressedSize } = entry;
    if (!entry.canDecodeFileData()) {
      const cause = entry.isEncrypted() ? "encrypted" : `packed by zip method ${compressionMethod}, not by deflate`;
      throw new TralsError(`${this.name} is ${cause}. Unzip the archive, or save it anew with np.savez_compressed.`);
    }
    if (this.isStored ? size !== compressedSize : size > compressedSize * MAX_DEFLATE_RATIO) {
      throw damagedArchive(this.name, `${compressedSize} packed bytes cannot hold the ${size} that it claims`);
    }
  }

  /** The unpacked bytes, each chunk lasting until the next. The CRC is checked after the last. */
  async *chunks(chunkBytes = CHUNK_BYTES): AsyncGenerator<Buffer> {
    this.checkReadable();
    const packed = chunksOf(this.input, await this.locate(), this.entry.compressedSize, chunkBytes);
    let size = 0;
    let crc = 0;
    try {
      for await (const chunk of this.isStored ? packed : inflate(packed, createInflateRaw({ chunkSize: chunkBytes }))) {
        size += chunk.length;
        if (size > this.size) break;
        crc = crc32(chunk, crc);
        yield chunk;
      }
    } catch (error) {
      throw isZlibError(error) ? damagedArchive(this.name, error.message) : error;
    }
    if (size !== this.size) throw damagedArchive(this.name, `it does not unpack to the ${this.size} bytes it claims`);
    if (crc !== this.entry.crc32) throw damagedArchive(this.name, "its CRC does not match its contents");
  }
}
