import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { zipChunks } from "../archives/zip-writer";
import type { Dtype } from "../base/dtype";
import { TralsError } from "../base/errors";
import type { Core, Ring, StoredReport } from "../base/ring";
import { printable } from "../base/text";
import { isStdin } from "../files/input";
import { attempt, explain } from "../files/io";
import { statInput } from "../files/paths";
import { recoverFolder, replaceFolder, type FileToWrite } from "../files/replace-folder";
import { replaceFile, writeAll } from "../files/staging";
import { checkSize, encodeHeader } from "../formats/npy";
import { untilAborted } from "../runtime/abort";
import { checkCores, checkRingSize } from "./cores";
import { decodeCore } from "./decode-core";
import { encodeReport, REPORT_FILE, type RingSizes } from "./report";
import { folderContents, readCoreHeaders, readReport, sizesOf, withArchiveContents } from "./ring-contents";
import type { Contents, StoredCore } from "./ring-contents";
import { checkRingTarget, namesArchive, resolveRing } from "./ring-target";

export { checkCores, checkRingTarget };

export interface RingDescription extends RingSizes {
  /** As stored; that of the first core, should they differ. */
  dtype: Dtype;
  report?: StoredReport;
}

/** The folder that `path` names, if it names one, after undoing any replacement that was killed half-way. */
function findFolder(path: string): string | undefined {
  if (isStdin(path)) return undefined;
  const found = statInput(path) ? path : attempt(`read ${printable(path)}`, () => recoverFolder(resolveRing(path)));
  return statInput(found)?.isDirectory() ? found : undefined;
}

async function load(contents: Contents): Promise<Ring> {
  const stored = await readCoreHeaders(contents);
  const shapes = stored.map(({ header }) => header.shape);
  checkRingSize(shapes, contents.name);
  const report = await readReport(contents, stored);
  const cores: Core[] = [];
  for (const { part, header } of stored) {
    const file = await part.head(part.size);
    checkSize(header, file.length, part.name); // It may have shrunk since its header was read.
    cores.push(decodeCore(file, header));
  }
  checkCores(cores, contents.name, (n) => `${contents.stem}_${n}`);
  return report ? { cores, report } : { cores };
}

/** Reads a ring from a folder or a .npz. The cores come back as float64 in C order, however they were stored. */
export async function readRing(path: string, signal?: AbortSignal): Promise<Ring> {
  const folder = findFolder(path);
  return folder ? load(folderContents(folder, printable(path))) : untilAborted(withArchiveContents(path, load), signal);
}

async function describe(contents: Contents, cores: StoredCore[]): Promise<RingDescription> {
  const report = await readReport(contents, cores);
  const headers = cores.map(({ header }) => header);
  return { ...sizesOf(headers), dtype: headers[0].dtype, ...(report && { report }) };
}

/** An archive whose members do not chain may still hold tensors. Once they do, a bad report is a fault. */
async function describeArchive(path: string): Promise<RingDescription | undefined> {
  let chains = false;
  try {
    return await withArchiveContents(path, async (contents) => {
      const cores = await readCoreHeaders(contents);
      chains = true;
      return describe(contents, cores);
    });
  } catch (error) {
    if (chains || !(error instanceof TralsError)) throw error;
    return undefined;
  }
}

/** What a ring's headers and report say, or undefined if `path` is no ring. A pipe is left unopened. */
export async function describeRing(path: string): Promise<RingDescription | undefined> {
  const folder = findFolder(path);
  if (!folder) return statInput(path)?.isFile() ? describeArchive(path) : undefined;
  const contents = folderContents(folder, printable(path));
  if (contents.cores.length === 0 && !contents.report) return undefined;
  return describe(contents, await readCoreHeaders(contents));
}

function encodeRing({ cores, report }: Ring, name: string): FileToWrite[] {
  checkCores(cores, name);
  const shapes = cores.map(({ shape }) => shape);
  checkRingSize(shapes, name);
  const coreFiles = cores.map(({ data, shape }, n) => ({
    fileName: `core_${n}.npy`,
    chunks: [
      encodeHeader({ dtype: "float64", shape, order: "C" }),
      Buffer.from(data.buffer, data.byteOffset, data.byteLength),
    ],
  }));
  return [
    ...coreFiles,
    { fileName: REPORT_FILE, chunks: [encodeReport(report, sizesOf(cores), `The report of ${name}`)] },
  ];
}

/** Writes a folder, or an archive if `path` ends in .npz: whole or not at all, and only over an earlier ring. */
export async function writeRing(path: string, ring: Ring): Promise<void> {
  const name = printable(path);
  const files = encodeRing(ring, `the ring for ${name}`);
  await checkRingTarget(path, []);
  try {
    const target = resolveRing(path);
    mkdirSync(dirname(target), { recursive: true });
    if (namesArchive(path)) await replaceFile(target, name, writeAll(zipChunks(files)));
    else await replaceFolder(target, name, files);
  } catch (error) {
    throw explain(error, `write ${name}`);
  }
}
