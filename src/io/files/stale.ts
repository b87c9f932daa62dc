// Stale files, which no one will miss: what killed writes and file managers leave behind.

import { lstatSync, readdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { errorCode, tryOrIgnore } from "./io";

/** A write that is alive adds to its file far more often than this. */
const ABANDONED_MILLISECONDS = 3600_000;

const STALE_NAMES = [
  /^(\.DS_Store|\.localized|\.AppleDouble|__MACOSX|Icon\r|\._.*)$/, // macOS
  /^((eh)?thumbs(_vista)?\.db|desktop\.ini|.*:Zone\.Identifier)$/i, // Windows
  /^(\.directory|\.nfs[\da-f]+|\.fuse_hidden[\da-f]+|@eaDir)$/, // KDE, NFS, FUSE, Synology
  /^\..*\.trals-partial-/,
];

/** `name` is an entry of a folder, or a member of an archive. */
export const isStaleFile = (name: string): boolean => STALE_NAMES.some((pattern) => pattern.test(name.split("/")[0]));

/** A file that cannot be removed is no reason to fail a write, nor to hide why one failed. */
export const discard = (path: string): void => tryOrIgnore(() => rmSync(path, { recursive: true, force: true }));

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return errorCode(error) === "ESRCH";
  }
}

/**
 * Removes what killed processes left at paths that start with `prefix`, which a host and a process id follow. An id
 * means nothing on another host, and a container reuses its ids, so age tells too.
 */
export function discardOrphans(prefix: string, host: string): void {
  const folder = dirname(prefix);
  // A folder can be writable without being readable.
  tryOrIgnore(() => {
    for (const path of readdirSync(folder).map((name) => join(folder, name))) {
      if (!path.startsWith(prefix)) continue;
      const [itsHost, pid] = path.slice(prefix.length).split("-");
      const idle = Date.now() - lstatSync(path).mtimeMs;
      if (idle > ABANDONED_MILLISECONDS || (itsHost === host && hasEnded(Number(pid)))) discard(path);
    }
  });
}
