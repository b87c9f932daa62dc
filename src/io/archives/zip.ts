// The libraries are loaded on first use, so that a run on a plain .npy does not pay for them. Unlike import(), require()
// needs no ES module loader, which costs start-up time and is missing from sandboxes such as Jest's.
/* eslint-disable @typescript-eslint/no-require-imports */

import { read } from "node:fs";
import { Readable } from "node:stream";
import { setImmediate } from "node:timers";
import { TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { sum } from "../../base/numbers";
import type { Input } from "../files/input";
import { explain, readAt } from "../files/io";
import type { FileToWrite } from "../files/replace-folder";
import { damagedArchive, Member } from "./zip-member";

// Both libraries need it, and Jest's jsdom takes it away.
globalThis.setImmediate ??= setImmediate;

const MAX_MEMBERS = 100_000;
const DIRECTORY_RECORD = "PK\x01\x02";
const END_RECORD = "PK\x05\x06";
/** The record ends with the length of a comment that follows it. */
const END_RECORD_BYTES = 22;
const MAX_COMMENT_BYTES = 0xffff;
/** The most that yazl takes as one buffer. */
const MAX_BUFFER_BYTES = 2 ** 30 - 1;

/** Where the archive ends. NumPy ignores what follows, such as the zeros of a tape or a block device, and yauzl does not. */
function archiveEnd(input: Input, size: number): number {
  const length = Math.min(size, END_RECORD_BYTES + MAX_COMMENT_BYTES + 1);
  const tail = readAt(input, size - length, length);
  const record = tail.lastIndexOf(END_RECORD, -END_RECORD_BYTES, "latin1");
  if (record < 0) return size;
  const comment = record + END_RECORD_BYTES;
  return Math.min(size, size - tail.length + comment + tail.readUInt16LE(comment - 2));
}

async function readDirectory(input: Input, size: number): Promise<Member[]> {
  const yauzl = require("yauzl") as typeof import("yauzl");
  const reader = new (class extends yauzl.RandomAccessReader {})();
  reader.read = (buffer, offset, length, position, done) => read(input.fd, buffer, offset, length, position, done);
  // yauzl's own checks of names and sizes would refuse the whole archive for one member.
  const options = { autoClose: false, decodeStrings: false, validateEntrySizes: false };
  const zip = await yauzl.fromRandomAccessReaderPromise(reader, archiveEnd(input, size), options);
  if (zip.entryCount > MAX_MEMBERS) {
    throw new TralsError(
      `${input.name} claims ${zip.entryCount} members, and the limit is ${MAX_MEMBERS}. Save the array with np.save.`,
    );
  }

  const members: Member[] = [];
  for await (const entry of zip.eachEntry()) {
    const fileName = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, true);
    members.push(new Member(fileName, entry, zip, input));
  }

  // yauzl trusts the count, so a wrong one would hide the last members, and a ring would lose cores unnoticed.
  const next = readAt(input, Number(zip.readEntryCursor), DIRECTORY_RECORD.length);
  if (next.toString("latin1") === DIRECTORY_RECORD) throw damagedArchive(input.name, "it miscounts its members");
  return members;
}

/** The members of a zip archive, which can be read while `input` is open. The directory is last, so a pipe is drained. */
export async function listMembers(input: Input, signal?: AbortSignal): Promise<Member[]> {
  const size = await input.reach(Infinity, signal);
  try {
    return await readDirectory(input, size);
  } catch (error) {
    const explained = explain(error, `read ${input.name}`);
    if (explained instanceof TralsError) throw explained;
    const lacksEnd = explained.message.startsWith("End of central directory");
    throw damagedArchive(input.name, lacksEnd ? "truncated: the zip directory is missing" : excerpt(explained.message));
  }
}

/** A zip archive of `files`, stored, whose bytes depend on nothing else. */
export function zipChunks(files: FileToWrite[]): AsyncIterable<Uint8Array> {
  const zip = new (require("yazl") as typeof import("yazl")).ZipFile();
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
