// A tensor with its missing entries, checked and scaled: what `decompose` and `relativeError` work on.

import { TralsError } from "../base/errors";
import { product, range } from "../base/numbers";
import { findFillValue, type FillValue } from "../core/contraction/fill-value";
import { statisticsOf, type Data, type Statistics } from "../core/contraction/statistics";
import type { Stored } from "../core/contraction/stored";
import type { Footprint } from "../runtime/budget";
import type { ReadOptions } from "./fit-types";
import { checkSeparatePipes, markingOf, openMask, otherFlag, storedForms, type Marking } from "./masks";
import { openSource, storeView, type TensorSource } from "./source";
import { storePart } from "./source-part";
import type { TensorInput } from "./types";
import type { ResolvedView } from "./view";

export interface Observed extends Disposable {
  source: TensorSource;
  /** `footprint`, or the memory that unpacking the files takes before it, if that is more. */
  withReading(footprint: Footprint): Footprint;
  /** Reads the entries into the runtime. The data that it returns is scaled by 2^−statistics.exponent. */
  load(view: ResolvedView, keepFree: number, staysInFile?: boolean): Promise<{ data: Data; statistics: Statistics }>;
}

/** What the statistics are of. */
interface Subject {
  name: string;
  view: ResolvedView;
  marking?: Marking;
}

function checkStatistics({ known, least, greatest, faults }: Statistics, { name, view, marking }: Subject): void {
  const mask = typeof marking === "object" ? marking : undefined;
  const reversal = mask && `If the mask is the other way round, give it with ${otherFlag(mask)}`;
  if (faults) {
    const hasNan = marking === undefined && known < product(view.shape);
    const hasInfinity = least === -Infinity || greatest === Infinity;
    const kind = mask || (hasNan && hasInfinity) ? "NaN or infinite" : hasNan ? "NaN" : "infinite";
    const entries = `${faults.count} ${kind} ${faults.count === 1 ? "entry" : "entries"}`;
    const among = !mask ? "" : mask.flag === "--known" ? " among the known ones" : " outside the mask";
    const where = `(${faults.position.join(", ")})${view.record.sourceShape ? " after cropping and reshaping" : ""}`;
    const remedy = mask
      ? `Replace them, or mark them as missing. ${reversal}`
      : hasInfinity
        ? "Replace them, or mark them in a mask for --missing FILE"
        : "If they are missing values, add --missing nan";
    throw new TralsError(`${name} has ${entries}${among}, the first at ${where}. ${remedy}.`);
  }
  if (known === 0) throw new TralsError(`Every entry of ${name} is missing. ${reversal ?? "Check --missing"}.`);
}

/** The fewest digits that `--missing` takes for this value. */
const shortest = (value: number): number | undefined =>
  [...range(9).map((digits) => Number(value.toPrecision(digits + 1))), value].find(
    (each) => each === value || Math.fround(each) === value,
  );

function describeFill({ value, count, others }: FillValue, { name }: Subject): string {
  const typed = Number.isSafeInteger(value) ? value : shortest(value);
  return (
    `${name} has ${count === 1 ? "an entry" : `${count} entries`} of ${typed}, and no other above ` +
    `${Number(others.toPrecision(3))} in size. That value carries the norm, so the relative error says little of the ` +
    `rest. If it is a fill value, leave it out with --missing=${typed}.`
  );
}

/** Signs that the entries which count are not those that the user means. */
async function doubtsAbout(data: Data, found: Statistics, subject: Subject): Promise<string[]> {
  const { name, view, marking } = subject;
  const hasHoles = found.known < product(view.shape);
  const fill = await findFillValue(data, found);
  return [
    typeof marking === "object" &&
      hasHoles &&
      found.least === found.greatest &&
      `Every known entry of ${name} is ${found.least}. If the mask is the other way round, give it with ${otherFlag(marking)}, not ${marking.flag}.`,
    data.fills !== undefined &&
      !hasHoles &&
      `--missing: no entry of ${name} equals ${data.fills[0]}, so none is left out.`,
    fill !== undefined && describeFill(fill, subject),
  ].filter((doubt) => doubt !== false);
}

/** Reads headers only. */
export async function openObserved(tensor: TensorInput, options: ReadOptions): Promise<Observed> {
  const marking = markingOf(options);
  if (typeof marking === "object") checkSeparatePipes(tensor, marking);
  const source = await openSource(tensor, "The tensor", options);
  let mask: TensorSource | undefined;
  try {
    if (typeof marking === "object") mask = await openMask(marking, source, options);
  } catch (error) {
    source[Symbol.dispose]();
    throw error;
  }
  return {
    source,
    withReading: ({ serial, task }) => ({
      serial: Math.max(serial, source.workingBytes + (mask?.workingBytes ?? 0)),
      task,
    }),
    async load(view, keepFree, staysInFile) {
      const order = view.order ?? source.order;
      const store = (input: TensorSource, stays?: boolean): Promise<Stored> =>
        view.part ? storePart(input, view, order, view.part, keepFree) : storeView(input, view, order, keepFree, stays);
      const x = await store(source, staysInFile);
      const data: Data = {
        x,
        missing: mask ? await store(mask) : marking === undefined ? undefined : "nan",
        fills: typeof marking === "number" && !Number.isNaN(marking) ? storedForms(marking, x.dtype) : undefined,
      };
      const found = await statisticsOf(data);
      const subject = { name: source.name, view, marking };
      checkStatistics(found, subject);
      for (const doubt of await doubtsAbout(data, found, subject)) options.onWarning?.(doubt);
      return { data: { ...data, x: { ...x, scale: 2 ** -found.exponent } }, statistics: found };
    },
    [Symbol.dispose]: () => [source, mask].forEach((each) => each?.[Symbol.dispose]()),
  };
}
