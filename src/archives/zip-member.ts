import { setImmediate as nextTurn } from "node:timers/promises";
import { createInflateRaw } from "node:zlib";
import type { Entry, ZipFile } from "yauzl";
import { crc32 } from "../base/crc32";
import { TralsError } from "../base/errors";
import { excerpt } from "../base/excerpt";
import type { Input, Source } from "../files/input";
import { errorCode, readFully } from "../files/io";

const STORED = 0;
const DEFLATED = 8;
/** Deflate spends at least two bits on a run of 258 bytes. */
const MAX_DEFLATE_RATIO = 1032;
const CHUNK_BYTES = 2 ** 18;

export const damagedArchive = (name: string, fault: string): TralsError =>
  new TralsError(`${name} is damaged (${fault}). Copy it again, or save it anew with np.savez.`);

/** Each chunk is consumed before the next is asked for, so `packed` may reuse its buffer. */
function inflate(packed: AsyncIterable<Buffer>, chunkSize: number): AsyncIterable<Buffer> {
  const inflater = createInflateRaw({ chunkSize });
  async function feed(): Promise<void> {
    for await (const chunk of packed) {
      if (inflater.destroyed) return;
      await new Promise((resolve) => inflater.write(chunk, resolve));
    }
    inflater.end();
  }
  feed().catch((error: Error) => inflater.destroy(error));
  return inflater;
}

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
    this.checkReadable();
    const bytes = Buffer.allocUnsafe(Math.min(count, this.size));
    let filled = 0;
    for await (const chunk of this.chunks(Math.min(Math.max(count, 1024), CHUNK_BYTES))) {
      filled += chunk.copy(bytes, filled);
      if (filled === count && count < this.size) break;
    }
    return bytes;
  }

  /** Passes all the unpacked bytes to `take`, which must not keep them, and then checks the CRC. */
  async scan(take: (chunk: Buffer) => void, signal?: AbortSignal): Promise<void> {
    this.checkReadable();
    for await (const chunk of this.chunks(CHUNK_BYTES)) {
      signal?.throwIfAborted();
      take(chunk);
    }
  }

  private checkReadable(): void {
    const { compressionMethod, compressedSize } = this.entry;
    if (!this.entry.canDecodeFileData()) {
      const cause = this.entry.isEncrypted()
        ? "encrypted"
        : `packed by zip method ${compressionMethod}, not by deflate`;
      throw new TralsError(`${this.name} is ${cause}. Unzip the archive, or save it anew with np.savez_compressed.`);
    }
    if (
      compressionMethod === DEFLATED ? this.size > compressedSize * MAX_DEFLATE_RATIO : this.size !== compressedSize
    ) {
      throw damagedArchive(this.name, `${compressedSize} packed bytes cannot hold the ${this.size} that it claims`);
    }
  }

  private async *packedChunks(start: number, chunkBytes: number): AsyncGenerator<Buffer> {
    const { compressedSize } = this.entry;
    const buffer = Buffer.allocUnsafe(Math.min(chunkBytes, compressedSize));
    for (let done = 0; done < compressedSize; done += buffer.length) {
      const chunk = buffer.subarray(0, compressedSize - done);
      readFully(this.input.fd, chunk, start + done, this.input.name);
      yield chunk;
      // Signals are only heard between turns of the event loop.
      await nextTurn();
    }
  }

  private async *chunks(chunkBytes: number): AsyncGenerator<Buffer> {
    const packed = this.packedChunks(await this.locate(), chunkBytes);
    let size = 0;
    let crc = 0;
    try {
      for await (const chunk of this.isStored ? packed : inflate(packed, chunkBytes)) {
        size += chunk.length;
        if (size > this.size) break;
        crc = crc32(chunk, crc);
        yield chunk;
      }
    } catch (error) {
      throw errorCode(error)?.startsWith("Z_") ? damagedArchive(this.name, (error as Error).message) : error;
    }
    if (size !== this.size) throw damagedArchive(this.name, `it does not unpack to the ${this.size} bytes it claims`);
    if (crc !== this.entry.crc32) throw damagedArchive(this.name, "its CRC does not match its contents");
  }
}
