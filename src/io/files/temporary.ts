import { openSync, unlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { TralsError } from "../../base/errors";
import { formatBytes, printable } from "../../base/text";
import { attempt } from "./io";
import { freeBytes } from "./space";

/** What messages call a temporary file. */
export const temporaryName = (): string => `a temporary file in ${printable(tmpdir())} (set TMPDIR to move it)`;

/** Keeps names apart. It need not be secret, since files that bear it are created exclusively. */
export const randomTag = (): string => Math.random().toString(36).slice(2, 10);

/** A read/write descriptor on an empty file that is already unlinked, so that even SIGKILL leaves nothing behind. */
export function openTemporary(): number {
  const path = join(tmpdir(), `trals-${process.pid}-${randomTag()}`);
  return attempt(`create ${temporaryName()}`, () => {
    const fd = openSync(path, "wx+", 0o600);
    unlinkSync(path);
    return fd;
  });
}

/** Refuses at once to make a temporary copy of `name` that would only fill the disk. */
export function checkTemporarySpace(bytes: number, name: string): void {
  const free = freeBytes(tmpdir());
  if (bytes <= free) return;
  throw new TralsError(
    `${name} needs ${formatBytes(bytes)} of temporary space, but ${printable(tmpdir())} has ${formatBytes(free)} free. ` +
      `Set TMPDIR to a folder on a larger disk, or give the tensor as a plain .npy file.`,
    { code: "ENOSPC" },
  );
}
