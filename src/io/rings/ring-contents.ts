// The formats of a ring, and the reading of one from any of them.

import { basename } from "node:path";
import { checkCoreShapes, checkRingSize } from "../../base/core-shapes";
import type { Dtype } from "../../base/dtype";
import { TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { ranksOf, shapeOf, type Core, type Ring, type StoredReport } from "../../base/ring";
import { OpenFile } from "../formats/open-file";
import { checkCores } from "./cores";
import { matRing } from "./mat-ring";
import { npzRing } from "./npz-ring";
import { checkReportSize, decodeReport, type RingSizes } from "./report";
import type { Contents, RingFormat, StoredCore } from "./ring-format";
import { trzIn } from "./trz-ring";

const RING_FORMATS: RingFormat[] = [npzRing, matRing];

/** For messages: the endings of the paths that are written as one file. */
export const RING_EXTENSIONS = RING_FORMATS.map(({ extension }) => extension).join(" or ");

/** The format that `path` asks for, or undefined for a folder. */
export const ringFormatOf = (path: string): RingFormat | undefined =>
  RING_FORMATS.find(({ extension }) => basename(path).toLowerCase().endsWith(extension));

async function contentsOf(file: OpenFile): Promise<Contents | undefined> {
  let contents = await trzIn(file);
  for (const format of RING_FORMATS) contents ??= await format.contents(file);
  return contents;
}

/** The contents of a ring in one file can be read until `use` ends. */
export async function withArchiveContents<T>(
  path: string,
  use: (contents: Contents) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  using file = await OpenFile.open(path, { signal });
  const contents = await contentsOf(file);
  if (contents) return await use(contents);
  throw new TralsError(
    `${file.input.name} is not a ring. Name a folder or a .npz of core_0, core_1, …, such as trals decompose writes, ` +
      `a .trz file, or a .mat file with a cell array called cores.`,
  );
}

function checkNumbering({ name, label, cores, others }: Contents): void {
  if (cores.length === 0) {
    const holds = others.length ? `${excerpt(others.join(", "))}, but ` : "";
    throw new TralsError(`${name} is not a ring: it holds ${holds}no core_0. Name a ring, as trals decompose writes.`);
  }
  cores.forEach(({ index }, n) => {
    if (index > n) throw new TralsError(`${name} lacks ${label(n)}. A ring's cores are numbered from 0, with no gaps.`);
    if (index < n) throw new TralsError(`${name} holds ${label(index)} twice. Remove one of the two.`);
  });
}

const shapesOf = (cores: StoredCore[]): number[][] => cores.map(({ shape }) => shape);

/** The cores in order, once their headers show that they make a ring. */
export async function readCoreHeaders(contents: Contents): Promise<StoredCore[]> {
  checkNumbering(contents);
  const cores: StoredCore[] = [];
  for (const core of contents.cores) cores.push(await core.open());
  checkCoreShapes(shapesOf(cores), contents.name, contents.label);
  return cores;
}

export function sizesOf(cores: readonly { shape: readonly number[] }[]): RingSizes {
  return { shape: shapeOf(cores), ranks: ranksOf(cores) };
}

export async function readReport({ report }: Contents, cores: StoredCore[]): Promise<StoredReport | undefined> {
  if (!report) return undefined;
  checkReportSize(report.size, report.name);
  return decodeReport(await report.head(report.size), sizesOf(cores), report.name);
}

export async function loadRing(contents: Contents): Promise<Ring> {
  const stored = await readCoreHeaders(contents);
  checkRingSize(shapesOf(stored), contents.name);
  const report = await readReport(contents, stored);
  const cores: Core[] = [];
  for (const core of stored) cores.push(await core.read());
  checkCores(cores, contents.name, contents.label);
  return report ? { cores, report } : { cores };
}

export interface RingDescription extends RingSizes {
  /** As stored; that of the first core, should they differ. */
  dtype: Dtype;
  report?: StoredReport;
}

export async function describe(contents: Contents, cores: StoredCore[]): Promise<RingDescription> {
  const report = await readReport(contents, cores);
  return { ...sizesOf(cores), dtype: cores[0].dtype, ...(report && { report }) };
}

/** The ring in `file`, if there is one. A file whose arrays do not chain may still hold tensors. */
export async function ringIn(file: OpenFile): Promise<{ contents: Contents; cores: StoredCore[] } | undefined> {
  try {
    const contents = await contentsOf(file);
    return contents && { contents, cores: await readCoreHeaders(contents) };
  } catch (error) {
    if (error instanceof TralsError) return undefined;
    throw error;
  }
}
