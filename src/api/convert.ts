import { ITEM_BYTES, type Dtype } from "../base/dtype";
import { TralsError, UsageError } from "../base/errors";
import { product } from "../base/numbers";
import { checkFileTarget } from "../io/files/output";
import type { Produce } from "../io/files/staging";
import { isFloat, plain, recoded } from "../io/formats/encoding";
import { pacer } from "../io/formats/entries";
import { isMultiway } from "../io/formats/format";
import { OpenFile } from "../io/formats/open-file";
import { namesArray, tensorIn } from "../io/formats/tensor-file";
import { countUnfit } from "../core/linalg/copy";
import { abortableBy, withRuntime } from "../runtime/runtime";
import { tuning } from "../runtime/tuning";
import { loadRing, ringIn, sizesOf } from "../io/rings/ring-contents";
import { describeRing, findFolder, writeRing } from "../io/rings/ring-file";
import { limitsOf } from "./checks";
import { checkOptions, OPTIONS } from "./options";
import { checkRoom, deliver, type ProduceEntries } from "./output";
import { resolveRing } from "./rings";
import { fileSource, openSource, storeView, type TensorSource } from "./source";
import type { Converted, ConvertOptions } from "./source-types";
import { entriesOf, isMatPath, orderFor, reordered, RUN_ENTRIES } from "./tensor-output";
import type { Ring, RingInput, Tensor, TensorInput } from "./types";
import { resolveView } from "./view";

async function convertRing(ring: Ring, options: ConvertOptions): Promise<Converted> {
  const { out } = options;
  const flag = (["crop", "reshape", "reshapeOrder", "dtype"] as const).find((name) => options[name] !== undefined);
  if (flag || out === undefined || /\.npy$/i.test(out)) {
    const problem = flag
      ? `--${flag.replace("Order", "-order")} is for tensors`
      : "a ring goes to a folder, a .npz or a .mat";
    throw new UsageError(
      `The input is a ring, and ${problem}. For its values, use trals reconstruct; for one of its arrays, give --key.`,
    );
  }
  await writeRing(out, ring, options.signal);
  return { ...sizesOf(ring.cores), dtype: "float64" };
}

/** `produce`, with its entries as `dtype`. */
function cast(produce: Produce, source: TensorSource, dtype: Dtype): ProduceEntries {
  if (dtype === source.dtype) return produce;
  let unfit = 0;
  const { convert } = recoded(plain(source.dtype), dtype, (values, tensor) => {
    if (!isFloat(dtype) && values.includes(NaN))
      throw new TralsError(
        `${source.name} has NaN entries, which ${dtype} cannot hold. Choose a float type for --dtype.`,
      );
    // A float keeps what was not finite already.
    unfit += countUnfit(tensor, dtype) - (isFloat(dtype) ? countUnfit(tensor, "float64") : 0);
  });
  return async (write) => {
    await produce((bytes) => write(convert!(bytes)));
    return unfit;
  };
}

async function convertTensor(source: TensorSource, inputs: string[], options: ConvertOptions): Promise<Converted> {
  const { out, signal } = options;
  const view = resolveView(source.shape, options);
  const { shape } = view;
  const dtype = options.dtype ?? (source.dtype === "float16" && isMatPath(out) ? "float32" : source.dtype);
  if (out !== undefined) checkFileTarget(out, inputs, "--out");
  checkRoom({ shape, dtype }, out, "Ask for a part with --crop");

  const order = orderFor(out);
  const footprint = { serial: Math.max(source.workingBytes, 32 * RUN_ENTRIES), task: 16 * tuning.slabEntries };
  return withRuntime(footprint, limitsOf(options), async () => {
    using _ = abortableBy(signal);
    if (shape.includes(0)) return await deliver(shape, dtype, options, () => Promise.resolve(), order);
    // A reshape is made in its own order. A change of order is quicker in memory, but a plain copy needs none.
    const viewOrder = view.order ?? order;
    const viewed = await storeView(source, view, viewOrder, viewOrder === source.order ? Infinity : 0);
    const x = viewOrder !== order && isMultiway(shape) ? await reordered(viewed, shape, order) : viewed;

    const [name, total] = [source.name, product(shape) * ITEM_BYTES[source.dtype]];
    let done = 0;
    const pace = pacer(signal, () => options.onUnpack?.({ name, done, total }));
    const produce: Produce = (write) =>
      entriesOf(x)(async (bytes) => {
        await write(bytes);
        done += bytes.length;
        await pace();
      });
    return await deliver(shape, dtype, options, cast(produce, source, dtype), order);
  });
}

async function convertPath(path: string, options: ConvertOptions): Promise<Converted> {
  const mayBeRing = !namesArray(options);
  if (mayBeRing && findFolder(path) && (await describeRing(path))) {
    return convertRing(await resolveRing(path, options.signal), options);
  }
  // A pipe can be opened only once, so the ring and the tensor are looked for in one opening.
  using file = await OpenFile.open(path, options);
  const ring = mayBeRing && (await ringIn(file));
  if (ring) return await convertRing(await loadRing(ring.contents), options);
  return await convertTensor(fileSource(await tensorIn(file, options), options.signal), [path], options);
}

/**
 * Writes a tensor as .npy or .mat, or a ring as a folder, .npz or .mat. Without `out`, it reads a tensor, in C order.
 * @example const { data, shape } = await convert("climate.nc", { key: "temperature", crop: ":365" });
 */
export function convert(input: TensorInput | RingInput, options: ConvertOptions & { out: string }): Promise<Converted>;
export function convert(
  input: TensorInput,
  options?: ConvertOptions & { out?: undefined },
): Promise<Tensor & Converted>;
export function convert(input: TensorInput | RingInput, options: ConvertOptions): Promise<Partial<Tensor> & Converted>;
export async function convert(input: TensorInput | RingInput, given: ConvertOptions = {}): Promise<Converted> {
  const options = checkOptions(OPTIONS.convert, given);
  if (typeof input === "string") return convertPath(input, options);
  if (Array.isArray(input) || (input as Partial<Ring> | undefined)?.cores) {
    return convertRing(await resolveRing(input as RingInput), options);
  }
  return convertTensor(await openSource(input as Tensor, "The tensor", options), [], options);
}
