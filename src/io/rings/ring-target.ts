import { accessSync, constants, readdirSync, type BigIntStats } from "node:fs";
import { dirname, join } from "node:path";
import { OutputRefused, TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { printable } from "../../base/text";
import { inputName } from "../files/input";
import { explain } from "../files/io";
import { isStaleFile } from "../files/stale";
import { checkFileTarget, isStream } from "../files/output";
import { checkWritableFolder, resolveTarget, sameFile, statIfPresent, statInput } from "../files/paths";
import { readSteadily, recoverFolder } from "../files/replace-folder";
import { checkSuffix } from "../files/suffixes";
import { folderContents } from "./npz-ring";
import { readCoreHeaders, readReport, RING_EXTENSIONS, ringFormatOf, withArchiveContents } from "./ring-contents";
import type { Contents } from "./ring-format";

/** What may be replaced, beyond a ring that is plainly one and stands alone. */
export interface Replaceable {
  /** The ring that the run starts from, which the user has thereby called one. */
  start?: string;
  /** Whether a ring's folder may hold other files, which then stay. */
  amongOthers?: boolean;
}

const isStart = (path: string, { start }: Replaceable): boolean =>
  start !== undefined && sameFile(statInput(path), statInput(start));

/** What np.savez calls arrays that were given no name. Any two cubes saved so would chain. */
const UNNAMED = "arr";

/** How the names of the cores at `path` may start, for them to be replaced. */
export const replaceableStems = (path: string, allowed: Replaceable): string[] =>
  isStart(path, allowed) ? ["core", UNNAMED] : ["core"];

const occupied = (name: string, reason: string): TralsError =>
  new OutputRefused(`Will not replace ${name}: ${reason}. Choose another path, or move it away first.`);

/** What a write would replace. `name` is printable. */
interface Earlier {
  target: string;
  stats: BigIntStats;
  name: string;
}

function refuseInputs({ target, stats, name }: Earlier, inputs: string[]): void {
  const files = stats.isDirectory() ? readdirSync(target).map((fileName) => join(target, fileName)) : [target];
  const held = files.map(statInput);
  const input = inputs.find((path) => held.some((file) => sameFile(file, statInput(path))));
  if (input)
    throw new OutputRefused(`Writing ${name} would destroy the input ${inputName(input)}. Choose another path.`);
}

/** Why `contents` must not be replaced, if they are more than a ring or may be other arrays. Throws if they are less. */
async function findObjection(contents: Contents, target: string, allowed: Replaceable): Promise<string | undefined> {
  const stranger = allowed.amongOthers ? undefined : contents.others.find((other) => !isStaleFile(other));
  if (stranger !== undefined) return `it holds ${excerpt(stranger)}, which is no part of a ring`;
  if (contents.cores.length === 0 && !contents.report && statInput(target)?.isDirectory()) return undefined;
  await readReport(contents, await readCoreHeaders(contents));
  if (contents.stem !== UNNAMED || isStart(target, allowed)) return undefined;
  return "its arrays are named arr_0, arr_1, …, so they may be other data than a ring's cores";
}

async function checkOnlyRing(name: string, search: () => Promise<string | undefined>): Promise<void> {
  const objection = await search().catch((cause: unknown) => {
    if (!(cause instanceof TralsError)) throw cause;
    const { message } = occupied(name, "it is not a ring that trals can read");
    throw new OutputRefused(`${message} (${cause.message})`, { cause });
  });
  if (objection !== undefined) throw occupied(name, objection);
}

async function checkEarlierFile({ target, stats, name }: Earlier, { start }: Replaceable): Promise<void> {
  if (!stats.isFile())
    throw occupied(name, `it is not a file, and a path that ends in ${RING_EXTENSIONS} is written as one`);
  await checkOnlyRing(name, () =>
    withArchiveContents(target, (contents) => findObjection(contents, target, { start })),
  );
  accessSync(target, constants.W_OK);
}

async function checkEarlierFolder({ target, stats, name }: Earlier, allowed: Replaceable): Promise<void> {
  if (!stats.isDirectory())
    throw occupied(name, `it is not a folder, and only a path that ends in ${RING_EXTENSIONS} is written as a file`);
  await checkOnlyRing(name, () => findObjection(folderContents(target, name), target, allowed));

  // A mount point cannot be renamed, and renaming the current folder would strand the user's shell in a deleted one.
  const isCurrent = sameFile(stats, statIfPresent("."));
  if (isCurrent || stats.dev !== statIfPresent(dirname(target))?.dev) {
    throw new OutputRefused(
      `Cannot replace ${name}, because it is ${isCurrent ? "the current folder" : "a mount point"}. ` +
        `Choose another path, such as ${join(name, readdirSync(target).length ? ".." : ".", "ring.tr")}.`,
    );
  }
  checkWritableFolder(target);
}

const nearestExisting = (path: string): string => (statIfPresent(path) ? path : nearestExisting(dirname(path)));

/**
 * Refuses, before any long work, a `path` that `writeRing` could not or must not write.
 * `inputs` are the tensors being read. A ring given as a start is not among them, since it may be replaced.
 */
export async function checkRingTarget(path: string, inputs: string[], allowed: Replaceable = {}): Promise<void> {
  if (isStream(path)) {
    checkSuffix(path, "a ring");
    return checkFileTarget(path, inputs, "--out");
  }
  const name = printable(path);
  try {
    const target = resolveRing(path);
    await readSteadily(target, async () => {
      recoverFolder(target);
      const stats = statIfPresent(target);
      if (stats) refuseInputs({ target, stats, name }, inputs);
      checkSuffix(path, "a ring");
      if (stats) await (ringFormatOf(path) ? checkEarlierFile : checkEarlierFolder)({ target, stats, name }, allowed);
    });
    checkWritableFolder(nearestExisting(dirname(target)));
  } catch (error) {
    throw explain(error, `write ${name}`);
  }
}

/** Where the ring called `path` really is, or would be. A trailing slash makes no difference. */
export const resolveRing = (path: string): string => resolveTarget(path.replace(/(?<=[^/])\/+$/, ""));
