import { ITEM_BYTES } from "../base/dtype";
import { TralsError, UsageError } from "../base/errors";
import { product } from "../base/numbers";
import { compressFootprint, compressTensor } from "../core/compress/compress";
import type { Statistics } from "../core/contraction/statistics";
import { checkFileTarget, writeOutput } from "../io/files/output";
import { checkSuffix } from "../io/files/suffixes";
import { likelyRanks } from "../core/fit/plan";
import { projectionFootprint } from "../core/reducers/projection";
import { SOLVERS } from "../core/solvers/solvers";
import { together } from "../core/sweeps/footprint";
import { relativeTo } from "../core/objective/objective";
import { abortableBy, replan, withRuntime } from "../runtime/runtime";
import { loadRing } from "../io/rings/ring-contents";
import { trzContents } from "../io/rings/trz-ring";
import { limitsOf } from "./checks";
import type { Compression, CompressOptions } from "./compress-types";
import { dimensionsFor } from "./dimensions";
import { psnrOf } from "./error";
import { constantWarning } from "./fit-warnings";
import { openObserved } from "./observed";
import { checkOptions, OPTIONS } from "./options";
import { reconstruct } from "./reconstruct";
import { resolveRing } from "./rings";
import type { ReconstructOptions, RingInput, Tensor, TensorInput, Written } from "./types";
import { resolveView } from "./view";

/** What a .npy file has beside its entries. */
const NPY_HEADER_BYTES = 128;

function checkPromise({ maxError, psnr }: CompressOptions): void {
  if (maxError === undefined && psnr === undefined)
    throw new UsageError("No error was given. Add one, such as --max-error 0.05 or --psnr 40.");
  if (maxError !== undefined && psnr !== undefined)
    throw new UsageError("--max-error cannot be combined with --psnr: each sets the error. Leave out one of them.");
}

/** The squared error that the options allow the scaled data, whose peak is `peak`. */
function allowedBy({ maxError, psnr }: CompressOptions, { squaredNorm, known }: Statistics, peak: number): number {
  if (maxError !== undefined) return maxError ** 2 * squaredNorm;
  if (peak === 0 && squaredNorm > 0)
    throw new TralsError(
      "The tensor is constant, so it has no peak for --psnr. Give --peak, or --max-error in its place.",
    );
  return Math.min((known * peak ** 2) / 10 ** (psnr! / 10), 0.99 * squaredNorm);
}

/**
 * Makes the smallest .trz file that it can find within an error. An abort rejects, and writes nothing.
 * @example const { bytes } = await compress("scan.nii.gz", { maxError: 0.05, out: "scan.trz" });
 */
export async function compress(tensor: TensorInput, given: CompressOptions = {}): Promise<Compression> {
  const options = checkOptions(OPTIONS.compress, given);
  const [limits, seed] = [limitsOf(options), options.seed ?? 0];
  checkPromise(options);
  const { out, signal, onProgress } = options;
  const inputs = [tensor, options.missing, options.known].filter((input) => typeof input === "string");
  if (out !== undefined) checkFileTarget(out, inputs, "--out");
  if (out !== undefined) checkSuffix(out, "a compressed tensor");
  using observed = await openObserved(tensor, options);
  const { source } = observed;
  const view = resolveView(source.shape, options);
  const { shape } = view;
  const origin = options.recordInput && { input: source.file?.path, key: source.key };
  const dimensions = { shape, ranks: likelyRanks(dimensionsFor(source, view)) };
  const footprint = together(compressFootprint(dimensions), projectionFootprint(dimensions));

  const result = await withRuntime(observed.withReading(footprint), limits, async () => {
    using _ = abortableBy(signal);
    const { data, statistics } = await observed.load(view, footprint.intermediates);
    const { scale } = data.x;
    const peak =
      options.peak === undefined ? statistics.greatest * scale - statistics.least * scale : options.peak * scale;
    const allowed = allowedBy(options, statistics, peak);
    const reserve = (ranks: number[]): Promise<void> => replan(compressFootprint({ shape, ranks }));
    const search = compressTensor(
      { data, statistics, allowed, view: { ...origin, ...view.record } },
      // Over-relaxed sweeps make files larger as often as smaller.
      { solver: SOLVERS.auto, relax: 1, trace: "auto", iterations: 20, seed, reserve },
    );
    let next = await search.next();
    for (let iteration = 1; !next.done; next = await search.next(), iteration++)
      onProgress?.({ iteration, relativeError: next.value.relativeError, ranks: next.value.ranks });

    const made = next.value;
    const sourceBytes = NPY_HEADER_BYTES + product(shape) * ITEM_BYTES[source.dtype];
    if (typeof made === "number" || made.file.length >= sourceBytes) {
      const finding =
        typeof made === "number"
          ? `the best ring found has an error of ${relativeTo(statistics, made).toPrecision(3)}`
          : `the file would take ${made.file.length}`;
      throw new TralsError(
        `An error of ${relativeTo(statistics, allowed).toPrecision(3)} cannot be met in fewer than the ${sourceBytes} bytes of ${source.name}: ` +
          `${finding}. Nothing was written. Allow a larger error.`,
      );
    }
    const squared = Math.max(made.ofRing, made.ofRounded);
    const remedy = (error: string): string =>
      `The relative error counts the mean too, so ask for less, such as --max-error ${error}, or for --psnr 40 with no --peak`;
    const warning = await constantWarning(data, statistics, relativeTo(statistics, squared), remedy);
    if (warning) options.onWarning?.(warning);
    return {
      data: new Uint8Array(made.file),
      bytes: made.file.length,
      bitsPerEntry: (8 * made.file.length) / product(shape),
      relativeError: relativeTo(statistics, squared),
      psnr: psnrOf(peak, squared, statistics.known),
      shape,
      ranks: made.ranks,
    };
  });
  if (out !== undefined) await writeOutput(out, (write) => write(result.data), signal);
  return result;
}

/**
 * `reconstruct`, in the dtype of the tensor that was compressed. It takes a .trz file's path or its bytes.
 * @example const { data, shape, dtype } = await decompress("scan.trz");
 */
export function decompress(
  file: RingInput | Uint8Array,
  options: ReconstructOptions & { out: string },
): Promise<Written>;
export function decompress(
  file: RingInput | Uint8Array,
  options?: ReconstructOptions & { out?: undefined },
): Promise<Tensor & Written>;
export function decompress(
  file: RingInput | Uint8Array,
  options?: ReconstructOptions,
): Promise<Partial<Tensor> & Written>;
export async function decompress(file: RingInput | Uint8Array, given: ReconstructOptions = {}): Promise<Written> {
  const options = checkOptions(OPTIONS.decompress, given);
  const ring = await (ArrayBuffer.isView(file)
    ? loadRing(trzContents(Buffer.from(file), "The data"))
    : resolveRing(file, options.signal));
  if (options.out !== undefined && typeof file === "string") checkFileTarget(options.out, [file], "--out");
  return reconstruct(ring, { ...options, dtype: options.dtype ?? ring.report?.sourceDtype });
}
