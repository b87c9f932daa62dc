// Rings on their own: reading, writing, and what the cores alone tell.

import { TralsError, UsageError } from "../base/errors";
import { sameNumbers } from "../base/numbers";
import { shapeOf } from "../base/ring";
import { formatShape } from "../base/text";
import { dimensionsOf } from "../core/ring/chain";
import { gramFootprint } from "../core/ring/footprint";
import { scaledInnerProduct, scaledNorm, toNumber } from "../core/ring/inner-product";
import { withRuntime } from "../runtime/runtime";
import * as files from "../io/rings/ring-file";
import { checkPath } from "./checks";
import { checkOptions, OPTIONS } from "./options";
import type { AbortOptions, Core, Ring, RingInput } from "./types";

/**
 * Reads a ring from a folder or a .npz archive. Cores come back as float64 in C order.
 * @example const { cores, report } = await readRing("data.tr");
 */
export async function readRing(path: string, options: AbortOptions = {}): Promise<Ring> {
  checkPath("A ring's path", path);
  return files.readRing(path, checkOptions(OPTIONS.readRing, options).signal);
}

/** A ring in memory is copied before this returns its promise, so the caller may reuse the arrays at once. */
export async function resolveRing(input: RingInput, signal?: AbortSignal): Promise<Ring> {
  if (typeof input === "string") return files.readRing(input, signal);
  const ring = (Array.isArray(input) ? { cores: input as Core[] } : input) as Ring;
  if (!Array.isArray(ring?.cores))
    throw new UsageError("A ring must be a path, { cores }, or a list of cores, each { data, shape }.");
  files.checkCores(ring.cores, "The ring");
  const cores = ring.cores.map(({ data, shape }): Core => ({ data: data.slice(), shape: [...shape] }));
  return { cores, report: ring.report && { ...ring.report } };
}

/**
 * Writes a ring as a folder, or as an archive if the path ends in .npz. Only an earlier ring is replaced, atomically.
 * @example await writeRing("data.tr", await decompose("data.npy", { rank: 10 }));
 */
export async function writeRing(path: string, ring: Ring | readonly Core[]): Promise<void> {
  checkPath("A ring's path", path);
  await files.writeRing(path, await resolveRing(ring));
}

export function checkSameShape(a: readonly Core[], b: readonly Core[], operation: string): void {
  if (sameNumbers(shapeOf(a), shapeOf(b))) return;
  throw new TralsError(
    `The rings have shapes ${formatShape(shapeOf(a))} and ${formatShape(shapeOf(b))}. ${operation} needs two of one shape.`,
  );
}

/**
 * The inner product of two rings of one shape and any ranks, from their cores alone.
 * @example const overlap = await innerProduct("fitted.tr", "truth.tr");
 */
export async function innerProduct(first: RingInput, second: RingInput, options: AbortOptions = {}): Promise<number> {
  const { signal } = checkOptions(OPTIONS.innerProduct, options);
  const [{ cores: a }, { cores: b }] = await Promise.all([resolveRing(first, signal), resolveRing(second, signal)]);
  checkSameShape(a, b, "An inner product");
  return withRuntime(gramFootprint(dimensionsOf(a), dimensionsOf(b)), { signal }, () =>
    toNumber(scaledInnerProduct(a, b)),
  );
}

/**
 * The Frobenius norm of a ring's tensor, from its cores alone.
 * @example const size = await norm("data.tr");
 */
export async function norm(ring: RingInput, options: AbortOptions = {}): Promise<number> {
  const { signal } = checkOptions(OPTIONS.norm, options);
  const { cores } = await resolveRing(ring, signal);
  return withRuntime(gramFootprint(dimensionsOf(cores), dimensionsOf(cores)), { signal }, () =>
    toNumber(scaledNorm(cores)),
  );
}
