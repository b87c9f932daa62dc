import { TextDecoder } from "node:util";
import { DTYPES, type Dtype } from "../../base/dtype";
import { DamagedFile, TralsError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { product, sameNumbers } from "../../base/numbers";
import { FORMAT_VERSION, type Origin, type StoredReport } from "../../base/ring";
import { formatBytes } from "../../base/text";

export const REPORT_FILE = "report.json";
const MAX_REPORT_BYTES = 2 ** 28;

/** What the cores themselves say. */
export interface RingSizes {
  shape: number[];
  ranks: number[];
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) > 0;
const isString = (value: unknown): boolean => typeof value === "string";

type FieldType = [description: string, accepts: (value: unknown) => boolean];
const SIZES: FieldType = ["a list of positive integers", (value) => Array.isArray(value) && value.every(isCount)];

const FIELD_TYPES: Record<Exclude<keyof StoredReport, keyof Origin>, FieldType> = {
  formatVersion: ["a positive integer", isCount],
  shape: SIZES,
  ranks: SIZES,
  sourceShape: SIZES,
  crop: ["a string of slices", isString],
  reshape: SIZES,
  reshapeOrder: ['"C" or "F"', (value) => value === "C" || value === "F"],
  sourceDtype: ["the name of a dtype", (value) => DTYPES.includes(value as Dtype)],
  method: ["a string", isString],
  relativeError: ["a number or null", (value) => value === null || typeof value === "number"],
};

const show = (value: unknown): string => excerpt(JSON.stringify(value));

const badReport = (name: string, fault: string): TralsError =>
  new DamagedFile(`${name} ${fault}. Correct it, or remove it to use the cores alone.`);

function checkTypes(fields: Record<string, unknown>, name: string): StoredReport {
  const { formatVersion } = fields;
  // First, because a later version may give the other fields new types.
  if (typeof formatVersion === "number" && formatVersion > FORMAT_VERSION) {
    throw new TralsError(
      `${name} has formatVersion ${formatVersion}, but this trals reads up to ${FORMAT_VERSION}. Update trals.`,
    );
  }
  const report = { ...fields };
  for (const [field, [description, accepts]] of Object.entries(FIELD_TYPES)) {
    const value = report[field];
    if (value === undefined || accepts(value)) continue;
    if (value !== null) throw badReport(name, `has "${field}": ${show(value)}, which must be ${description}`);
    delete report[field];
  }
  return report;
}

function checkAgainstCores(report: StoredReport, { shape, ranks }: RingSizes, name: string): void {
  const { sourceShape, crop, reshape } = report;
  function fits(source: number[]): boolean {
    if (crop !== undefined) return product(source) >= product(shape);
    return reshape ? product(source) === product(shape) : sameNumbers(source, shape);
  }
  const agrees = {
    shape: !report.shape || sameNumbers(report.shape, shape),
    // TensorLy repeats the first rank at the end.
    ranks: !report.ranks || sameNumbers(report.ranks, ranks) || sameNumbers(report.ranks, [...ranks, ranks[0]]),
    reshape: !reshape || sameNumbers(reshape, shape),
    sourceShape: !sourceShape || fits(sourceShape),
  };
  const field = (Object.keys(agrees) as (keyof typeof agrees)[]).find((key) => !agrees[key]);
  if (!field) return;
  const listed = report.shape?.length ?? 0;
  const hint = listed > shape.length ? `, so core_${shape.length} may be missing` : "";
  throw badReport(
    name,
    `has "${field}": ${show(report[field])}, but the cores have shape ${show(shape)} and ranks ${show(ranks)}${hint}`,
  );
}

function checkReport(value: unknown, sizes: RingSizes, name: string): StoredReport {
  if (typeof value !== "object" || value === null || Array.isArray(value))
    throw badReport(name, "is not a JSON object");
  const report = checkTypes(value as Record<string, unknown>, name);
  checkAgainstCores(report, sizes, name);
  return report.ranks ? { ...report, ranks: sizes.ranks } : report;
}

/** JSON starts with an ASCII character, so a zero byte gives UTF-16 away even without a byte-order mark. */
function decodeText(bytes: Buffer): string {
  const [first, second] = bytes;
  const encoding = first === 0xfe || first === 0 ? "utf-16be" : first === 0xff || second === 0 ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

export function checkReportSize(bytes: number, name: string): void {
  if (bytes <= MAX_REPORT_BYTES) return;
  throw badReport(name, `takes ${formatBytes(bytes)}, and the limit is ${formatBytes(MAX_REPORT_BYTES)}`);
}

/** Known fields are checked, and count as absent if null. Unknown fields are kept. */
export function decodeReport(bytes: Buffer, sizes: RingSizes, name: string): StoredReport {
  let value: unknown;
  try {
    value = JSON.parse(decodeText(bytes));
  } catch (error) {
    throw badReport(name, `is not valid JSON (${excerpt((error as SyntaxError).message)})`);
  }
  return checkReport(value, sizes, name);
}

/** Adds `formatVersion`, `shape` and `ranks`, and refuses what could not be read back. NaN and infinity become null. */
export function encodeReport(report: StoredReport | undefined, sizes: RingSizes, name: string): Buffer {
  const essentials = { formatVersion: FORMAT_VERSION, ...sizes };
  // The essentials come first in the file, and win over fields that are undefined.
  const complete = { ...essentials, ...checkReport(report ?? {}, sizes, name), ...essentials };
  const bytes = Buffer.from(`${JSON.stringify(complete, null, 2)}\n`);
  checkReportSize(bytes.length, name);
  return bytes;
}
