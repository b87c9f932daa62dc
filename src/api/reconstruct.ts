import { product } from "../base/numbers";
import { shapeOf } from "../base/ring";
import { parseSlices, selectedShape, wholeSpan } from "../base/slices";
import { checkFileTarget } from "../io/files/output";
import { dimensionsOf, toHeap } from "../core/ring/chain";
import { renderFootprint } from "../core/ring/footprint";
import { render } from "../core/ring/render";
import { scaleRing } from "../core/ring/scaling";
import { groupModes } from "../core/ring/selection";
import { needsWideRange } from "../core/ring/wide-values";
import { abortableBy, withRuntime } from "../runtime/runtime";
import { limitsOf } from "./checks";
import { checkOptions, OPTIONS } from "./options";
import { checkRoom, deliver } from "./output";
import { resolveRing } from "./rings";
import type { ReconstructOptions, RingInput, Tensor, Written } from "./types";
import { shapeBeforeReshape } from "./view";

/**
 * A ring's values in C order, or a slice of them, in the shape after its recorded crop and before its reshape.
 * @example const { data, shape } = await reconstruct("video.tr", { slice: ":,:,100", dtype: "uint8" });
 */
export function reconstruct(ring: RingInput, options: ReconstructOptions & { out: string }): Promise<Written>;
export function reconstruct(
  ring: RingInput,
  options?: ReconstructOptions & { dtype?: "float64"; out?: undefined },
): Promise<Tensor<Float64Array> & Written>;
export function reconstruct(
  ring: RingInput,
  options: ReconstructOptions & { out?: undefined },
): Promise<Tensor & Written>;
export function reconstruct(ring: RingInput, options?: ReconstructOptions): Promise<Partial<Tensor> & Written>;
export async function reconstruct(input: RingInput, given: ReconstructOptions = {}): Promise<Written> {
  const options = checkOptions(OPTIONS.reconstruct, given);
  const { slice, out, dtype = "float64" } = options;
  const ring = await resolveRing(input, options.signal);
  if (out !== undefined) checkFileTarget(out, typeof input === "string" ? [input] : [], "--out");
  const original = shapeBeforeReshape(ring);
  const spans = slice === undefined ? original.map(wholeSpan) : parseSlices(slice, original, "--slice");
  const shape = selectedShape(spans);
  checkRoom({ shape, dtype }, out, "Ask for a part with --slice");

  return withRuntime(renderFootprint(dimensionsOf(ring.cores)), limitsOf(options), async () => {
    using _ = abortableBy(options.signal);
    const isWide = needsWideRange(ring.cores);
    const cores = toHeap(isWide ? ring.cores : scaleRing(ring.cores, 0));
    const order = ring.report?.reshapeOrder ?? "C";
    // All of a C-order reshape is the ring's own entries in their own order.
    const own = slice === undefined && order === "C" ? shapeOf(cores) : undefined;
    const groups = groupModes(cores, own ?? original, order, own?.map(wholeSpan) ?? spans);
    // The source of a .trz file was finite in its own dtype, so what passes that range is only the ring's error.
    const staysFinite = dtype === ring.report?.sourceDtype;
    return await deliver(shape, dtype, options, async (write) =>
      product(shape) > 0 ? render(groups, dtype, write, { isWide, staysFinite }) : undefined,
    );
  });
}
