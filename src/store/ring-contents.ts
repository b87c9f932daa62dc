import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { listMembers } from "../archives/zip";
import type { Dtype } from "../base/dtype";
import { TralsError } from "../base/errors";
import { excerpt } from "../base/excerpt";
import { ranksOf, shapeOf, type Core, type Ring, type StoredReport } from "../base/ring";
import { withInput, type Source } from "../files/input";
import { attempt } from "../files/io";
import { checkSize, readHeader, type Header } from "../formats/npy";
import { isZip, SNIFF_BYTES } from "../formats/sniff";
import { checkCores, checkCoreShapes, checkRingSize } from "./cores";
import { decodeCore } from "./decode-core";
import { checkReportSize, decodeReport, REPORT_FILE, type RingSizes } from "./report";

/** A file of a ring's folder, or a member of its archive. */
export interface Part extends Source {
  fileName: string;
  size: number;
}

/** What a folder or archive holds, sorted by name alone. */
export interface Contents {
  name: string;
  /** What the cores' names start with: `core`, or `arr` after np.savez(path, *cores). */
  stem: string;
  cores: { index: number; part: Part }[];
  report?: Part;
  /** The names of everything else. */
  others: string[];
}

export interface StoredCore {
  part: Part;
  header: Header;
}

function sortContents(name: string, entries: { fileName: string; open: () => Part }[], suffix: string): Contents {
  const patternFor = (stem: string): RegExp => new RegExp(`^${stem}_(\\d+)${suffix}$`);
  const stem = entries.some(({ fileName }) => patternFor("core").test(fileName)) ? "core" : "arr";
  const pattern = patternFor(stem);
  const contents: Contents = { name, stem, cores: [], others: [] };
  for (const { fileName, open } of entries) {
    const index = pattern.exec(fileName)?.[1];
    if (index !== undefined) contents.cores.push({ index: Number(index), part: open() });
    else if (fileName === REPORT_FILE) contents.report = open();
    else contents.others.push(fileName);
  }
  contents.cores.sort((a, b) => a.index - b.index);
  return contents;
}

function filePart(folder: string, fileName: string, folderName: string): Part {
  const path = join(folder, fileName);
  const name = join(folderName, fileName);
  const stats = attempt(`read ${name}`, () => statSync(path));
  if (!stats.isFile()) throw new TralsError(`${name} is not a regular file. Move it out of the ring's folder.`);
  return { name, fileName, size: stats.size, head: (count) => withInput(path, (input) => input.head(count)) };
}

/** `name` is printable. */
export function folderContents(folder: string, name: string): Contents {
  const fileNames = attempt(`read ${name}`, () => readdirSync(folder));
  const entries = fileNames.map((fileName) => ({ fileName, open: () => filePart(folder, fileName, name) }));
  return sortContents(name, entries, "\\.npy");
}

/** The parts can be read until `use` ends. */
export function withArchiveContents<T>(
  path: string,
  use: (contents: Contents) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  return withInput(
    path,
    async (input) => {
      if (!isZip(await input.head(SNIFF_BYTES))) {
        throw new TralsError(
          `${input.name} is not a ring. Name a folder or a .npz of core_0, core_1, …, such as trals decompose writes.`,
        );
      }
      const members = await listMembers(input);
      const entries = members.map((member) => ({ fileName: member.fileName, open: () => member }));
      const contents = sortContents(input.name, entries, "(?:\\.npy)?");
      // The last core would go unmissed if its name were damaged, so every name is checked against its second copy.
      if (contents.cores.length > 0) for (const member of members) await member.locate();
      return use(contents);
    },
    signal,
  );
}

function checkNumbering({ name, stem, cores, others }: Contents): void {
  if (cores.length === 0) {
    const holds = others.length ? `${excerpt(others.join(", "))}, but ` : "";
    throw new TralsError(`${name} is not a ring: it holds ${holds}no core_0. Name a ring, as trals decompose writes.`);
  }
  cores.forEach(({ index }, n) => {
    if (index > n)
      throw new TralsError(`${name} lacks ${stem}_${n}. A ring's cores are numbered from 0, with no gaps.`);
    if (index < n) throw new TralsError(`${name} holds ${stem}_${index} twice. Remove one of the two.`);
  });
}

/** The cores in order, once their headers show that they make a ring. */
export async function readCoreHeaders(contents: Contents): Promise<StoredCore[]> {
  checkNumbering(contents);
  const cores: StoredCore[] = [];
  for (const { part } of contents.cores) {
    const header = await readHeader(part);
    checkSize(header, part.size, part.name);
    if (part.size > header.end) {
      throw new TralsError(
        `${part.name} has ${part.size - header.end} bytes after its array. Save one core to a file.`,
      );
    }
    cores.push({ part, header });
  }
  const shapes = cores.map(({ header }) => header.shape);
  checkCoreShapes(shapes, contents.name, (n) => `${contents.stem}_${n}`);
  return cores;
}

export function sizesOf(cores: readonly { shape: readonly number[] }[]): RingSizes {
  return { shape: shapeOf(cores), ranks: ranksOf(cores) };
}

export async function readReport({ report }: Contents, cores: StoredCore[]): Promise<StoredReport | undefined> {
  if (!report) return undefined;
  checkReportSize(report.size, report.name);
  return decodeReport(await report.head(report.size), sizesOf(cores.map(({ header }) => header)), report.name);
}

export async function loadRing(contents: Contents): Promise<Ring> {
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

export interface RingDescription extends RingSizes {
  /** As stored; that of the first core, should they differ. */
  dtype: Dtype;
  report?: StoredReport;
}

export async function describe(contents: Contents, cores: StoredCore[]): Promise<RingDescription> {
  const report = await readReport(contents, cores);
  const headers = cores.map(({ header }) => header);
  return { ...sizesOf(headers), dtype: headers[0].dtype, ...(report && { report }) };
}

/** An archive whose members do not chain may still hold tensors. Once they do, a bad report is a fault. */
export async function describeArchive(path: string): Promise<RingDescription | undefined> {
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
