import { closeSync } from "node:fs";
import { createGunzip } from "node:zlib";
import { damaged, DamagedFile, TralsError } from "../../base/errors";
import { withHead, type Input } from "../files/input";
import { errorCode, writeFully } from "../files/io";
import { openTemporary, temporaryName } from "../files/temporary";
import { untilAborted } from "../../runtime/abort";
import { CHUNK_BYTES, chunksOf, inflate, isZlibError } from "./inflate";

/**
 * The contents of a gzip stream, which behave as a pipe's do: they are copied to a temporary file, only as far as they
 * are asked for. Their CRC is checked when their end is reached. It takes over `packed`, and tells `onRead` how much
 * of that it has read.
 */
export function gunzipped(packed: Input, onRead: (bytes: number) => void, signal?: AbortSignal): Input {
  const { name } = packed;
  const fd = openTemporary();
  const gunzip = createGunzip({ chunkSize: CHUNK_BYTES });
  const chunks = inflate(chunksOf(packed, 0, Infinity), gunzip)[Symbol.asyncIterator]();
  let size = 0;
  let ended = false;

  function explain(error: unknown): never {
    if (!isZlibError(error)) throw error;
    if (errorCode(error) !== "Z_BUF_ERROR") throw damaged(name, `gzip reports "${error.message}"`);
    throw new DamagedFile(`${name} is truncated: its gzip stream stops short. Copy or save it again.`);
  }

  async function reach(count: number, own = signal): Promise<number> {
    while (size < count && !ended) {
      own?.throwIfAborted();
      const next = await untilAborted(chunks.next(), own).catch(explain);
      if (gunzip.errored) explain(gunzip.errored);
      if (next.done) ended = true;
      else {
        writeFully(fd, next.value, size, temporaryName());
        size += next.value.length;
        onRead(gunzip.bytesWritten);
      }
    }
    return size;
  }

  function close(): void {
    gunzip.destroy(new TralsError(`${name} was closed while it was being read.`));
    closeSync(fd);
    packed.close();
  }

  return withHead({ name, fd, isPipe: true, reach, close });
}
