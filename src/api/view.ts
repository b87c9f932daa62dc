// `--crop` and `--reshape`: which entries of a source are fitted, and in what shape.

import type { Order } from "../base/dtype";
import { TralsError, UsageError } from "../base/errors";
import { product, sameNumbers } from "../base/numbers";
import { shapeOf, type Ring, type View } from "../base/ring";
import { parseSlices, selectedShape, wholeSpan, type Span } from "../base/slices";
import { formatShape } from "../base/text";
import type { Part } from "../core/contraction/stored";
import { isWhole, oneOf, refuse } from "./checks";
import type { ConvertOptions } from "./source-types";

type ViewOptions = Pick<ConvertOptions, "crop" | "reshape" | "reshapeOrder">;

export interface ResolvedView {
  /** One for each mode of the source. */
  spans: Span[];
  shape: number[];
  /** The order of a reshape, if there is one. */
  order?: Order;
  /** For the report. */
  record: View;
  /** Where processes divide the view: this one's box. */
  part?: Part;
}

function resolveReshape(sizes: readonly number[], from: readonly number[]): number[] {
  const entries = product(from);
  const given = [sizes].flat();
  const fixed = given.filter((size) => size !== -1);
  if (given.length === 0 || given.length > fixed.length + 1 || !fixed.every((size) => isWhole(size, 1))) {
    refuse("--reshape", sizes, "whole numbers from 1, of which one may be -1", `${from[0] ?? 1},-1`);
  }
  const shape = given.map((size) => (size === -1 ? entries / product(fixed) : size));
  if (product(shape) === entries && shape.every(Number.isInteger)) return shape;
  throw new UsageError(
    `--reshape ${given.join(",")} does not hold the ${entries} entries of ${formatShape(from)}. ` +
      `Give sizes whose product is that, such as --reshape ${from[0] ?? 1},${product(from.slice(1))}, or --crop first.`,
  );
}

export function resolveView(
  sourceShape: readonly number[],
  { crop, reshape, reshapeOrder }: ViewOptions,
): ResolvedView {
  const order = oneOf("--reshape-order", reshapeOrder, ["C", "F"]);
  if (reshapeOrder && !reshape)
    throw new UsageError("--reshape-order only says how --reshape folds the entries. Add --reshape, or leave it out.");
  const spans = crop === undefined ? sourceShape.map(wholeSpan) : parseSlices(crop, sourceShape, "--crop");
  const shape = reshape === undefined ? selectedShape(spans) : resolveReshape(reshape, selectedShape(spans));
  const record = {
    ...((crop !== undefined || reshape) && { sourceShape: [...sourceShape] }),
    ...(crop !== undefined && { crop }),
    ...(reshape && { reshape: shape, reshapeOrder: order }),
  };
  return { spans, shape, order: reshape && order, record };
}

/** The shape after the ring's recorded crop and before its reshape. */
export function shapeBeforeReshape({ cores, report = {} }: Ring): number[] {
  const { sourceShape, crop, reshape } = report;
  if (!sourceShape) return shapeOf(cores);
  const broken = (cause?: unknown): TralsError =>
    new TralsError(
      `The ring's "crop" and "sourceShape" do not give the shape of its cores. Correct report.json, or remove it.`,
      { cause },
    );
  let shape: number[];
  try {
    shape = resolveView(sourceShape, { crop }).shape;
  } catch (error) {
    throw broken(error);
  }
  if (reshape ? product(shape) !== product(shapeOf(cores)) : !sameNumbers(shape, shapeOf(cores))) throw broken();
  return shape;
}

/** The view that takes a tensor to a ring's shape: what the ring records, less what the tensor has had done already. */
export function viewForRing(
  ring: Ring,
  source: { name: string; shape: readonly number[] },
  chosen: ViewOptions = {},
): ResolvedView {
  const { sourceShape, crop, reshape, reshapeOrder } = ring.report ?? {};
  const isCropped = sameNumbers(source.shape, shapeBeforeReshape(ring));
  const isSource = sourceShape
    ? sameNumbers(source.shape, sourceShape)
    : !sameNumbers(source.shape, shapeOf(ring.cores));
  const reshapes = reshape && (isSource || isCropped || chosen.crop !== undefined);
  const view = resolveView(source.shape, {
    crop: chosen.crop ?? (isSource ? crop : undefined),
    reshape: chosen.reshape ?? (reshapes ? reshape : undefined),
    reshapeOrder: chosen.reshapeOrder ?? (reshapes ? reshapeOrder : undefined),
  });
  const shape = shapeOf(ring.cores);
  if (sameNumbers(view.shape, shape)) return view;
  const mode = shape.findIndex((size, n) => size !== view.shape[n]);
  const fault =
    shape.length === view.shape.length
      ? `core_${mode} has ${shape[mode]} slices, not ${view.shape[mode]}`
      : `it has ${shape.length} cores`;
  throw new TralsError(
    `The ring has shape ${formatShape(shape)}, but ${source.name} has shape ${formatShape(view.shape)}: ${fault}. ` +
      `Use the tensor that the ring was fitted to${sourceShape ? `, whose shape was ${formatShape(sourceShape)}` : ""}.`,
  );
}
