// `--missing`, `--known` and `--mask-key`: which entries of a tensor count.

import { existsSync } from "node:fs";
import type { Dtype } from "../base/dtype";
import { TralsError, UsageError } from "../base/errors";
import { product, range } from "../base/numbers";
import { formatShape } from "../base/text";
import { expandMask } from "../core/contraction/mask";
import { allocateStored, type Stored } from "../core/contraction/stored";
import { statInput } from "../io/files/paths";
import { clone, encodeInto } from "../core/linalg/copy";
import { empty, fromValues, valuesOf } from "../core/linalg/tensor";
import { scope } from "../runtime/heap";
import type { ReadOptions } from "./fit-types";
import { axesOf, openSource, type TensorSource } from "./source";
import type { TensorInput } from "./types";

export interface Mask {
  flag: "--missing" | "--known";
  input: TensorInput;
}

/** A mask, or the value that missing entries hold, which may be NaN. */
export type Marking = Mask | number;

export const otherFlag = ({ flag }: Mask): Mask["flag"] => (flag === "--known" ? "--missing" : "--known");

function valueNamed(missing: ReadOptions["missing"]): number | undefined {
  if (typeof missing !== "string") return typeof missing === "number" ? missing : undefined;
  if (missing === "nan" || missing === "NaN") return NaN;
  const spelled = missing.replace(/inf(inity)?$/i, "Infinity");
  const isNumber = /^[+-]?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|Infinity)$/.test(spelled);
  return isNumber && !existsSync(missing) ? Number(spelled) : undefined;
}

/** How the options mark entries as missing, if they do. */
export function markingOf({ missing, known, maskKey }: ReadOptions): Marking | undefined {
  if (missing !== undefined && known !== undefined) {
    throw new UsageError(
      "--missing cannot be combined with --known: each says on its own which entries count. Leave out one of them.",
    );
  }
  if (maskKey !== undefined && (typeof (missing ?? known) !== "string" || valueNamed(missing) !== undefined)) {
    throw new UsageError("--mask-key chooses an array in a mask's file. Name that file with --missing or --known.");
  }
  if (known !== undefined) return { flag: "--known", input: known };
  return missing === undefined
    ? undefined
    : (valueNamed(missing) ?? { flag: "--missing", input: missing as TensorInput });
}

/** What a value that was typed in decimal may be stored as. float64 data has often been float32 before. */
export function storedForms(value: number, dtype: Dtype): number[] {
  if (!dtype.startsWith("float")) return [value];
  using _ = scope();
  const narrow = empty([1], dtype === "float16" ? dtype : "float32");
  encodeInto(narrow, fromValues([1], [value]));
  const [rounded] = valuesOf(clone(narrow));
  const isInRange = rounded !== 0 && Number.isFinite(rounded);
  return isInRange && rounded !== value ? [value, rounded] : [value];
}

/** The mode of the tensor that the mask's first mode lies on. */
function placeMask(mask: TensorSource, tensor: TensorSource, { flag }: Mask, warn: ReadOptions["onWarning"]): number {
  const last = tensor.shape.length - mask.shape.length;
  const fitsAt = (first: number): boolean => mask.shape.every((size, n) => [1, tensor.shape[first + n]].includes(size));
  const places = range(Math.max(last + 1, 0)).filter(fitsAt);
  const [own, theirs] = [mask, tensor].map(({ name, shape }) => `${name} has shape ${formatShape(shape)}`);
  if (places.length === 0) {
    throw new TralsError(
      `${flag}: ${own}, but ${theirs}. ` +
        "Give a mask of the input's shape before any crop, one that broadcasts to it, or one of a run of its modes.",
    );
  }
  if (places.length === 1 || product(mask.shape) === 1) return places[0];

  const padded = (first: number): string => formatShape(tensor.shape.map((_, n) => mask.shape[n - first] ?? 1));
  const doubt = `${flag}: ${own} and ${theirs}, so the mask is ambiguous: it could be ${places.map(padded).join(" or ")}.`;
  const remedy = "Save it with the modes of length 1 that you mean.";
  if (!places.includes(last)) throw new TralsError(`${doubt} ${remedy}`);
  warn?.(`${doubt} It is taken as ${padded(last)}, as NumPy broadcasts it. ${remedy}`);
  return last;
}

/** The mask as a source of the tensor's shape that is not zero where an entry is missing. */
function expanded(
  mask: TensorSource,
  tensor: TensorSource,
  marking: Mask,
  warn: ReadOptions["onWarning"],
): TensorSource {
  const first = placeMask(mask, tensor, marking, warn);
  const marksKnown = marking.flag === "--known";
  const isWhole = product(mask.shape) === product(tensor.shape);
  if (isWhole && mask.shape.length === tensor.shape.length && mask.dtype === "bool" && !marksKnown) return mask;

  const { shape } = tensor;
  const { order } = isWhole ? mask : tensor;
  const store = async (keepFree: number): Promise<Stored> => {
    const axes = axesOf(shape, order);
    const full = allocateStored("bool", axes.shape, axes.labels, keepFree);
    using _ = scope();
    const given = await mask.store(0);
    // An axis of length 1 meets no mode, so that it is repeated.
    const labels = given.labels.map((mode, axis) => (given.shape[axis] > 1 ? first + Number(mode) : `single ${axis}`));
    if (await expandMask(full, { ...given, labels }, marksKnown)) {
      warn?.(
        `${marking.flag}: ${mask.name} has more than two values, but trals has no weights: every entry that is not 0 ` +
          `counts as ${marksKnown ? "known" : "missing"}. Save a mask of 0 and 1 to choose the threshold yourself.`,
      );
    }
    return full;
  };
  return { ...mask, file: undefined, dtype: "bool", shape, order, store };
}

export function checkSeparatePipes(tensor: TensorInput, { flag, input }: Mask): void {
  if (typeof input === "string" && input === tensor && (input === "-" || statInput(input)?.isFIFO()))
    throw new UsageError(`The tensor and ${flag} cannot both be stdin, or one pipe. Give one as a file.`);
}

/** Reads headers only. */
export async function openMask(marking: Mask, tensor: TensorSource, options: ReadOptions): Promise<TensorSource> {
  const { maskKey: key, signal, onWarning, onUnpack } = options;
  const mask = await openSource(marking.input, "The mask", { key, signal, onWarning, onUnpack }).catch(
    (error: unknown) => {
      if (error instanceof TralsError) error.message = error.message.replaceAll(/--key\b/g, "--mask-key");
      throw error;
    },
  );
  try {
    return expanded(mask, tensor, marking, onWarning);
  } catch (error) {
    mask[Symbol.dispose]();
    throw error;
  }
}
