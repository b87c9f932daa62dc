import { accessSync, constants, readdirSync, type BigIntStats } from "node:fs";
import { dirname, join } from "node:path";
import { TralsError, UsageError } from "../base/errors";
import { excerpt } from "../base/excerpt";
import { printable } from "../base/text";
import { inputName } from "../files/input";
import { explain } from "../files/io";
import { checkWritableFolder, resolveTarget, sameFile, statIfPresent, statInput } from "../files/paths";
import { recoverFolder } from "../files/replace-folder";
import { folderContents, readCoreHeaders, readReport, withArchiveContents, type Contents } from "./ring-contents";
import { RING_EXTENSIONS, ringFormatOf } from "./ring-formats";

const occupied = (name: string, reason: string): TralsError =>
  new TralsError(`Will not replace ${name}: ${reason}. Choose another path, or move it away first.`);

function refuseInputs(files: string[], inputs: string[], name: string): void {
  const held = files.map(statInput);
  const input = inputs.find((path) => {
    const stats = statInput(path);
    return held.some((file) => sameFile(file, stats));
  });
  if (input) throw new TralsError(`Writing ${name} would destroy the input ${inputName(input)}. Choose another path.`);
}

/** The name of something in a whole ring that is no part of it. Throws if there is no whole ring. */
async function findStranger(contents: Contents): Promise<string | undefined> {
  if (contents.others.length === 0) await readReport(contents, await readCoreHeaders(contents));
  return contents.others[0];
}

async function checkOnlyRing(name: string, search: () => Promise<string | undefined>): Promise<void> {
  let stranger: string | undefined;
  try {
    stranger = await search();
  } catch (error) {
    if (!(error instanceof TralsError)) throw error;
    const reason = "it is not a ring that trals can read";
    throw new TralsError(`${occupied(name, reason).message} (${error.message})`, { cause: error });
  }
  if (stranger !== undefined) throw occupied(name, `it holds ${excerpt(stranger)}, which is no part of a ring`);
}

async function checkEarlierArchive(target: string, stats: BigIntStats, inputs: string[], name: string): Promise<void> {
  refuseInputs([target], inputs, name);
  if (!stats.isFile())
    throw occupied(name, `it is not a file, and a path that ends in ${RING_EXTENSIONS} is written as one`);
  await checkOnlyRing(name, () => withArchiveContents(target, findStranger));
  accessSync(target, constants.W_OK);
}

async function checkEarlierFolder(target: string, stats: BigIntStats, inputs: string[], name: string): Promise<void> {
  const files = stats.isDirectory() ? readdirSync(target).map((fileName) => join(target, fileName)) : [target];
  refuseInputs(files, inputs, name);
  if (!stats.isDirectory())
    throw occupied(name, `it is not a folder, and only a path that ends in ${RING_EXTENSIONS} is written as a file`);
  if (files.length > 0) await checkOnlyRing(name, () => findStranger(folderContents(target, name)));

  // A mount point cannot be renamed, and renaming the current folder would strand the user's shell in a deleted one.
  const isCurrent = sameFile(stats, statIfPresent("."));
  if (isCurrent || stats.dev !== statIfPresent(dirname(target))?.dev) {
    throw new TralsError(
      `Cannot replace ${name}, because it is ${isCurrent ? "the current folder" : "a mount point"}. ` +
        `Choose another path, such as ${join(name, files.length ? ".." : ".", "ring.tr")}.`,
    );
  }
  checkWritableFolder(target);
}

const nearestExisting = (path: string): string => (statIfPresent(path) ? path : nearestExisting(dirname(path)));

/**
 * Refuses, before any long work, a `path` that `writeRing` could not or must not write.
 * `inputs` are the tensors being read. A ring given as a start is not among them, since it may be replaced.
 */
export async function checkRingTarget(path: string, inputs: string[]): Promise<void> {
  if (path === "-")
    throw new UsageError(
      `A ring cannot be written to stdout. Name a folder, or a file that ends in ${RING_EXTENSIONS}.`,
    );
  const name = printable(path);
  try {
    const target = resolveRing(path);
    recoverFolder(target);
    const stats = statIfPresent(target);
    if (stats) await (ringFormatOf(path) ? checkEarlierArchive : checkEarlierFolder)(target, stats, inputs, name);
    checkWritableFolder(nearestExisting(dirname(target)));
  } catch (error) {
    throw explain(error, `write ${name}`);
  }
}

/** Where the ring called `path` really is, or would be. A trailing slash makes no difference. */
export const resolveRing = (path: string): string => resolveTarget(path.replace(/(?<=[^/])\/+$/, ""));
