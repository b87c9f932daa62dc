import { Readable } from "node:stream";
import { sum } from "../../base/numbers";
import type { FileToWrite } from "../files/replace-folder";
import { loadYazl } from "./zip-libraries";

/** The most that yazl takes as one buffer. */
const MAX_BUFFER_BYTES = 2 ** 30 - 1;

/** A zip archive of `files`, stored, whose bytes depend on nothing else. */
export function zipChunks(files: FileToWrite[]): AsyncIterable<Uint8Array> {
  const zip = new (loadYazl().ZipFile)();
  // DOS timestamps are in local time, so a local date gives the same bytes in every time zone.
  const options = { compress: false, mtime: new Date(1980, 0, 1), forceDosTimestamp: true, mode: 0o100644 };
  for (const { fileName, chunks } of files) {
    const size = sum(chunks.map((chunk) => chunk.length));
    // A buffer gets its size in the local header, where readers that ignore the zip directory look for it.
    if (size <= MAX_BUFFER_BYTES) zip.addBuffer(Buffer.concat(chunks), fileName, options);
    else zip.addReadStream(Readable.from(chunks), fileName, { ...options, size });
  }
  zip.end();
  return zip.outputStream as Readable;
}
