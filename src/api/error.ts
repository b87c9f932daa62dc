import { relativeTo } from "../core/objective/objective";
import { dimensionsOf, toHeap } from "../core/ring/chain";
import { ringFootprint } from "../core/ring/footprint";
import { toNumber } from "../core/ring/exponents";
import { level } from "../core/ring/level";
import { measureResidual, type Misfit } from "../core/ring/residual";
import { scaleRing } from "../core/ring/scaling";
import { abortableBy, withRuntime } from "../runtime/runtime";
import { aloneOrTogether, shareOut } from "./cluster";
import type { ErrorMeasures, ErrorOptions } from "./fit-types";
import { openObserved } from "./observed";
import { checkOptions, OPTIONS } from "./options";
import { resolveRing } from "./rings";
import type { RingInput, TensorInput } from "./types";
import { viewForRing } from "./view";

/** A ring whose squares overflow is scaled down by 2 to this power at a time. It then still dwarfs the data. */
const UNIT_STEP = 300;
/** Beyond this, every measure of the error is out of float64's range. */
const LAST_UNIT = 2100;

/** In decibels, for a squared error over `known` entries. */
export const psnrOf = (peak: number, squared: number, known: number): number =>
  squared === 0 ? Infinity : 20 * Math.log10(peak / Math.sqrt(squared / known));

/**
 * The exact errors and PSNR of a ring over a tensor's known entries, after the ring's crop and reshape.
 * @example const { relativeError, psnr } = await measureError("video.tr", "video.npy", { peak: 255 });
 */
export async function measureError(
  ring: RingInput,
  tensor: TensorInput,
  options: ErrorOptions = {},
): Promise<ErrorMeasures> {
  return aloneOrTogether(checkOptions(OPTIONS.measureError, options), [ring, tensor], (own) =>
    measure(ring, tensor, own),
  );
}

async function measure(input: RingInput, tensor: TensorInput, options: ErrorOptions): Promise<ErrorMeasures> {
  const ring = await resolveRing(input, options.signal);
  using observed = await openObserved(tensor, options);
  const { source } = observed;
  const view = viewForRing(ring, source);
  const { limits, part } = await shareOut({ source, view, ring }, options);
  const footprint = observed.withReading(ringFootprint(dimensionsOf(ring.cores)));

  return await withRuntime(footprint, limits, async () => {
    using _ = abortableBy(options.signal);
    // Two passes do not repay a copy in memory, unless they would cross a cluster's network.
    const { data, statistics } = await observed.load({ ...view, part }, part ? 0 : Infinity);
    const { cores, exponent } = level(ring.cores);
    const inUnitsOf = (unit: number): Promise<Misfit> =>
      measureResidual(data, toHeap(scaleRing(cores, exponent - statistics.exponent - unit)));
    let unit = 0;
    let { squares, largest } = await inUnitsOf(unit);
    while (!Number.isFinite(squares) && unit < LAST_UNIT) ({ squares, largest } = await inUnitsOf((unit += UNIT_STEP)));
    if (!Number.isFinite(squares)) squares = largest = Infinity;
    const peak = options.peak ?? statistics.greatest - statistics.least;
    return {
      relativeError: toNumber({ value: relativeTo(statistics, squares), exponent: unit }),
      maxAbsoluteError: toNumber({ value: largest, exponent: unit + statistics.exponent }),
      psnr: psnrOf(peak * data.x.scale, squares, statistics.known) - 20 * Math.log10(2) * unit,
      peak,
    };
  });
}

/**
 * ‖X − TR(cores)‖ / ‖X‖, as `measureError` finds it.
 * @example const error = await relativeError("data.tr", "data.npy");
 */
export async function relativeError(ring: RingInput, tensor: TensorInput, options: ErrorOptions = {}): Promise<number> {
  return (await measureError(ring, tensor, options)).relativeError;
}
