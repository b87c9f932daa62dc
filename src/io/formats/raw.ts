// Bare numbers, whose layout the user gives.

import type { Order } from "../../base/dtype";
import { TralsError, UsageError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { product } from "../../base/numbers";
import { formatShape } from "../../base/text";
import { dtypeNamed } from "./descr";
import type { Encoding } from "./encoding";
import { contiguous, storedBytes } from "./entries";
import type { Catalogue } from "./format";
import { catalogueOf } from "./formats";
import type { OpenFile } from "./open-file";
import type { RawOptions } from "./options";

interface RawLayout {
  sizes: number[];
  encoding: Encoding;
  order: Order;
}

const EXAMPLE = "--raw-shape 100,-1,3 --raw-dtype uint8";

function refuse(flag: string, value: unknown, wanted: string): never {
  throw new UsageError(`${flag} takes ${wanted}, not ${excerpt(String(value))}. For example: ${EXAMPLE}`);
}

/** Checks the options, which may come from untyped code. Undefined if they do not ask for bare numbers. */
export function rawLayoutOf({ rawShape, rawDtype, rawOrder }: RawOptions): RawLayout | undefined {
  if ([rawShape, rawDtype, rawOrder].every((option) => option === undefined)) return undefined;
  if (rawShape === undefined || rawDtype === undefined) {
    throw new UsageError(`Bare numbers need both --raw-shape and --raw-dtype. For example: ${EXAMPLE}`);
  }
  const sizes = [rawShape].flat();
  const fixed = sizes.filter((size) => size !== -1);
  const areWhole =
    fixed.every((size) => Number.isSafeInteger(size) && size > 0) && Number.isSafeInteger(8 * product(fixed));
  if (sizes.length === 0 || sizes.length > fixed.length + 1 || !areWhole) {
    refuse("--raw-shape", rawShape, "whole numbers from 1, of which one may be -1");
  }
  const encoding =
    dtypeNamed(String(rawDtype)) ?? refuse("--raw-dtype", rawDtype, "a real dtype such as uint8, float32 or >i2");
  const order = rawOrder ?? "C";
  if (order !== "C" && order !== "F") refuse("--raw-order", order, "C or F");
  return { sizes, encoding, order };
}

/** Bare numbers can start like any format, but hardly go on like one. */
async function hasHeader(file: OpenFile): Promise<boolean> {
  try {
    return (await (await catalogueOf(file))?.list()) !== undefined;
  } catch (error) {
    if (error instanceof TralsError) return false;
    throw error;
  }
}

export async function rawCatalogue(file: OpenFile, { sizes, encoding, order }: RawLayout): Promise<Catalogue> {
  const { name } = file.input;
  const { dtype } = encoding;
  if (await hasHeader(file)) {
    throw new UsageError(`${name} has a header that gives its shape and dtype. Leave out the --raw flags.`);
  }
  const size = await file.size();
  const unit = storedBytes({ name, shape: sizes.filter((each) => each !== -1), encoding });
  const isOpenEnded = sizes.includes(-1);
  if (size === 0) throw new TralsError(`${name} is empty. Check that whatever wrote it has finished.`);
  if (isOpenEnded ? size % unit !== 0 : size !== unit) {
    throw new TralsError(
      `${name} has ${size} bytes, but ${formatShape(sizes)} of ${dtype} takes ${isOpenEnded ? "a multiple of " : ""}${unit}. ` +
        `Check --raw-shape and --raw-dtype${size < unit || isOpenEnded ? ", and that it is not truncated" : ""}.`,
    );
  }
  const shape = sizes.map((each) => (each === -1 ? size / unit : each));
  return { list: () => [{ dtype, shape, order, open: () => contiguous(file, { name, shape, encoding }, 0) }] };
}
