import { UsageError } from "../base/errors";
import { product } from "../base/numbers";
import type { Dimensions } from "../base/ring";
import { wholeSpan } from "../base/slices";
import { checkFileTarget } from "../io/files/output";
import { Purpose } from "../core/linalg/random";
import { toHeap } from "../core/ring/chain";
import { gramFootprint, renderFootprint } from "../core/ring/footprint";
import { scaledNorm, toNumber } from "../core/ring/inner-product";
import { plantedCores, type CoreKind } from "../core/ring/random-cores";
import { noiseNorm, render } from "../core/ring/render";
import { groupModes } from "../core/ring/selection";
import { abortableBy, withRuntime } from "../runtime/runtime";
import { checkRankLimit, limitsOf, ranksFor, realNumber, shapeFault, wholeNumbers } from "./checks";
import { checkOptions, OPTIONS } from "./options";
import { checkRoom, deliver } from "./output";
import type { Core, GenerateOptions, Tensor, Written } from "./types";

function checkLevel(kind: CoreKind, level: number | undefined, { shape, ranks }: Dimensions): void {
  if ((kind === "gaussian") !== (level === undefined)) {
    throw new UsageError(
      kind === "gaussian"
        ? "--level has no meaning for Gaussian cores. Add --kind collinear or --kind student, or leave it out."
        : `--kind ${kind} needs --level, the correlation of a core's columns. For example: --level 0.99`,
    );
  }
  const least = kind === "student" ? -1 : 0;
  if (level !== undefined)
    realNumber("--level", level, `a number from ${least} to 1`, (value) => value >= least && value <= 1, 0.99);
  const columns = ranks.map((rank, n) => rank * ranks[(n + 1) % ranks.length]);
  const short = shape.findIndex((size, n) => size < columns[n]);
  if (kind !== "collinear" || short < 0) return;
  throw new UsageError(
    `--kind collinear needs each mode to be as long as its ranks' product, but mode ${short} has size ${shape[short]}, ` +
      `under ${columns[short]}. Lower --rank, or use --shape ${shape.map((size, n) => Math.max(size, columns[n])).join(",")}.`,
  );
}

type Planted = Written & { cores: Core[] };

/**
 * One of the paper's synthetic tensors, in C order, with the cores of its noise-free part.
 * @example const { data, cores } = await generate({ shape: [100, 100, 100], rank: 5, noise: 0.01 });
 */
export function generate(options: GenerateOptions & { out: string }): Promise<Planted>;
export function generate(
  options: GenerateOptions & { dtype?: "float64"; out?: undefined },
): Promise<Tensor<Float64Array> & Planted>;
export function generate(options: GenerateOptions & { out?: undefined }): Promise<Tensor & Planted>;
export function generate(options: GenerateOptions): Promise<Partial<Tensor> & Planted>;
export function generate(options: GenerateOptions): Promise<Planted> {
  return plant(options);
}

/** `generate`, for a caller that wants the cores even if the tensor is cut short. */
export async function plant(given: GenerateOptions, onCores?: (cores: Core[]) => void): Promise<Planted> {
  const options = checkOptions(OPTIONS.generate, given);
  const { out, kind = "gaussian", level, noise = 0, seed = 0, dtype = "float64" } = options;
  const shape = wholeNumbers("--shape", options.shape, "100,100,100");
  const fault = shapeFault(shape);
  if (fault) throw new UsageError(`--shape ${fault}. For example: --shape 100,100,100`);
  const dimensions = { shape, ranks: ranksFor(options.rank, shape, "--shape") };
  checkRankLimit(dimensions.ranks, "--rank");
  checkLevel(kind, level, dimensions);
  if (out !== undefined) checkFileTarget(out, [], "--out");
  checkRoom({ shape, dtype }, out, "Choose a smaller --shape");

  const { serial, task } = renderFootprint(dimensions);
  const footprint = { serial: serial + gramFootprint(dimensions, dimensions).serial, task };
  return withRuntime(footprint, limitsOf(options), async () => {
    using _ = abortableBy(options.signal);
    const cores = plantedCores(dimensions, kind, level ?? 0, seed);
    onCores?.(cores);
    const stream = { seed, purpose: Purpose.Noise, index: 0 };
    const added =
      noise > 0
        ? { stream, amplitude: (noise * toNumber(scaledNorm(cores))) / (await noiseNorm(product(shape), stream)) }
        : undefined;
    const groups = groupModes(toHeap(cores), shape, "C", shape.map(wholeSpan));
    const written = await deliver(shape, dtype, options, (write) => render(groups, dtype, write, { noise: added }));
    return { ...written, cores };
  });
}
