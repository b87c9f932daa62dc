// A tensor with its missing entries, checked and scaled: what `decompose` and `relativeError` work on.

import { TralsError, UsageError } from "../base/errors";
import { product, sameNumbers } from "../base/numbers";
import { formatShape } from "../base/text";
import { survey, type Data, type Survey } from "../contraction/survey";
import type { ReadOptions } from "./fit-types";
import { openSource, storeView, type Source } from "./source";
import type { TensorInput } from "./types";
import type { ResolvedView } from "./view";

export interface Observed extends Disposable {
  source: Source;
  /** Reads the entries into the runtime. The data that it returns is scaled by 2^−survey.exponent. */
  load(view: ResolvedView, keepFree: number): Promise<{ data: Data; survey: Survey }>;
}

async function openMask(source: Source, { missing, signal, onWarning }: ReadOptions): Promise<Source | undefined> {
  if (missing === undefined || missing === "nan" || missing === "NaN") return undefined;
  const mask = await openSource(missing, "The mask", { signal, onWarning });
  if (sameNumbers(mask.shape, source.shape)) return mask;
  mask[Symbol.dispose]();
  throw new TralsError(
    `--missing: ${mask.name} has shape ${formatShape(mask.shape)}, but ${source.name} has shape ${formatShape(source.shape)}. ` +
      "Give a mask of the input's shape, before any crop, that is true where an entry is missing.",
  );
}

function checkSurvey(
  { known, least, greatest, faults }: Survey,
  { missing }: Data,
  name: string,
  view: ResolvedView,
): void {
  if (faults) {
    const hasNan = !missing && known < product(view.shape);
    const hasInfinity = least === -Infinity || greatest === Infinity;
    const kind =
      typeof missing === "object" || (hasNan && hasInfinity) ? "NaN or infinite" : hasNan ? "NaN" : "infinite";
    const entries = `${faults.count} ${kind} ${faults.count === 1 ? "entry" : "entries"}${typeof missing === "object" ? " outside the mask" : ""}`;
    const where = `(${faults.position.join(", ")})${view.record.sourceShape ? " after cropping and reshaping" : ""}`;
    const remedy = hasInfinity
      ? "Replace them, or mark them in a mask for --missing FILE"
      : "If they are missing values, add --missing nan";
    throw new TralsError(`${name} has ${entries}, the first at ${where}. ${remedy}.`);
  }
  if (known === 0)
    throw new TralsError(
      `Every entry of ${name} is missing. A mask for --missing must be zero where an entry is known.`,
    );
}

/** Reads headers only. */
export async function openObserved(tensor: TensorInput, options: ReadOptions): Promise<Observed> {
  if (tensor === "-" && options.missing === "-")
    throw new UsageError("The tensor and --missing cannot both be stdin. Give one as a file.");
  const source = await openSource(tensor, "The tensor", options);
  const mask = await openMask(source, options).catch((error: unknown) => {
    source[Symbol.dispose]();
    throw error;
  });
  return {
    source,
    async load(view, keepFree) {
      const order = view.order ?? source.order;
      const x = await storeView(source, view, order, keepFree);
      const missing = mask
        ? await storeView(mask, view, order, keepFree)
        : options.missing === undefined
          ? undefined
          : "nan";
      const found = await survey({ x, missing });
      checkSurvey(found, { x, missing }, source.name, view);
      return { data: { x: { ...x, scale: 2 ** -found.exponent }, missing }, survey: found };
    },
    [Symbol.dispose]: () => [source, mask].forEach((each) => each?.[Symbol.dispose]()),
  };
}
