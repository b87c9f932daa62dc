// From a tensor to the bytes of a .trz file whose error, measured on what they decode to, keeps a promise.

import type { Dtype } from "../../base/dtype";
import { clamp, product, sum } from "../../base/numbers";
import { coreSizes, type Core, type Dimensions, type View } from "../../base/ring";
import { modeSizes, type Data, type Statistics } from "../contraction/statistics";
import type { Objective } from "../objective/objective";
import type { RouteSettings, Step } from "../sweeps/route";
import { Purpose } from "../linalg/random";
import { gaussianCores } from "../ring/random-cores";
import { scaleRing } from "../ring/scaling";
import { scope } from "../../runtime/heap";
import { decodeFile, encodeFile } from "../codec/file";
import { dequantize, type QuantizedCore } from "../codec/quantized";
import { wholeLevel } from "../reducers/level";
import { SOLVERS } from "../solvers/solvers";
import { ofEntries, sweepFootprint, together, unknownCounts, type FitFootprint } from "../sweeps/footprint";
import { chooseRing, type Fitted } from "./choose-ring";
import { fillHoles } from "./holes";
import { Quantizer } from "./quantize";
import { verify, type Verdict } from "./verify";

export interface Request {
  /** Scaled by 2^−statistics.exponent. */
  data: Data;
  statistics: Statistics;
  /** The promise, as a squared error of the scaled data. */
  allowed: number;
  view: View;
}

export interface Compressed extends Verdict {
  file: Uint8Array;
  ranks: number[];
}

/** The promise is kept with this much to spare, so that a measurement with other rounding agrees. */
const MARGIN = 1e-9;
/** Rounding is redone until a file uses this share of what the fit left, or this many files have kept the promise. */
const [USED_UP, FILES] = [0.98, 3];
/** Tries at rounding one ring, and rings to try, each with this share of the last one's squared error. */
const [MOST_TRIES, MOST_FITS, TIGHTER] = [12, 4, 0.5];

/** The squared error left for a ring whose values are then rounded to `dtype`. Exact values are given back exactly. */
function allowedBeforeRounding({ allowed, statistics, data: { x } }: Request): number {
  const precision: Partial<Record<Dtype, number>> = { float16: 2 ** -11, float32: 2 ** -24, float64: 0 };
  const relative = precision[x.dtype];
  const rounding =
    relative === undefined ? (statistics.known * x.scale ** 2) / 12 : (statistics.squaredNorm * relative ** 2) / 5;
  return Math.max(allowed - rounding, Math.min(allowed, 0.8 * rounding));
}

/**
 * A parameter takes a few bits, so even for a tensor of bytes a ring may have more of them than there are entries. There
 * is always room for the train that is exact.
 */
function mostParameters(shape: readonly number[]): number {
  const exactRanks = shape.map((_, n) => Math.min(product(shape.slice(0, n)), product(shape.slice(n))));
  return Math.max(2 * product(shape) + 256, sum(coreSizes(shape, exactRanks)));
}

/** The cores times 2^exponent, shared evenly among them. */
const unscaled = (cores: readonly QuantizedCore[], exponent: number): QuantizedCore[] =>
  cores.map((core, n) => {
    const share = Math.round((exponent * (n + 1)) / cores.length) - Math.round((exponent * n) / cores.length);
    return { ...core, stepCodes: core.stepCodes.map((code) => code + 4 * share) };
  });

/** Writes a file, reads it back, and measures that. */
async function tryFile({ data, statistics, view }: Request, quantized: readonly QuantizedCore[]): Promise<Compressed> {
  const write = (relativeError: number): Uint8Array =>
    encodeFile(unscaled(quantized, statistics.exponent), { dtype: data.x.dtype, relativeError, view });
  const decoded = decodeFile(write(0), "The new file").cores().map(dequantize);
  const verdict = await verify(data, scaleRing(decoded, -statistics.exponent));
  const file = write(verdict.ofRing && Math.sqrt(verdict.ofRing / statistics.squaredNorm));
  return { ...verdict, file, ranks: decoded.map(({ shape }) => shape[0]) };
}

/** The smallest file that rounding makes of a ring and that keeps the promise, if any does. */
async function roundRing(
  request: Request,
  { cores, squared }: Fitted,
  forRing: number,
  squaredNorm: number,
): Promise<Compressed | undefined> {
  using _ = scope();
  const allowed = (1 - MARGIN) * request.allowed;
  let slack = forRing - squared;
  const quantizer = new Quantizer(cores, slack, squaredNorm);
  const kept: Compressed[] = [];
  for (let tries = 0; tries < MOST_TRIES && kept.length < FILES; tries++) {
    const { cores: quantized, added } = quantizer.within(slack);
    const made = await tryFile(request, quantized);
    const spare = allowed - Math.max(made.ofRing, made.ofRounded);
    if (spare >= 0) kept.push(made);
    if (spare >= 0 && spare <= (1 - USED_UP) * slack) break;
    // The prediction is corrected by what was measured. Misses in a row aim ever lower.
    const aim = spare >= 0 ? (1 + USED_UP) / 2 : 1 - (1 - USED_UP) * 2 ** (tries - 1);
    const measured = made.ofRing - squared;
    slack = added * clamp(measured > 0 ? aim * (1 + spare / measured) : 2, 1 / 8, spare >= 0 ? 8 : aim) || slack / 8;
  }
  return kept.sort((a, b) => a.file.length - b.file.length)[0];
}

const zeroRing = (shape: readonly number[]): QuantizedCore[] =>
  shape.map((size) => ({
    shape: [1, size, 1],
    isTransformed: false,
    stepCodes: new Int32Array(1),
    integers: new Float64Array(size),
  }));

/** The float64 entries that a cosine transform takes, for each index of its mode. Its FFTs are up to four times as long. */
const TRANSFORM_ENTRIES = 36;

/** That of the sweeps, a triangular factor for each core, and the cosine transform of the longest mode. */
export function compressFootprint(dimensions: Dimensions): FitFootprint {
  const rounding =
    sum(unknownCounts(dimensions).map((count) => count ** 2)) + TRANSFORM_ENTRIES * Math.max(...dimensions.shape);
  return together(sweepFootprint(dimensions), SOLVERS.auto.footprint(dimensions), ofEntries(rounding));
}

/** Yields the sweeps of the search. Returns the file, or else the least squared error that a ring came to. */
export async function* compressTensor(
  request: Request,
  settings: RouteSettings,
): AsyncGenerator<Step, Compressed | number> {
  using _ = scope();
  const { data, statistics } = request;
  const shape = modeSizes(data.x);
  if (statistics.squaredNorm === 0) return await tryFile(request, zeroRing(shape));
  const most = mostParameters(shape);
  let objective: Objective = { x: data.x, squaredNorm: statistics.squaredNorm, precision: "float64" };
  let cores: Core[] = gaussianCores({ shape, ranks: shape.map(() => 1) }, settings.seed, Purpose.Start, 0);
  let forRing = allowedBeforeRounding(request);
  if (statistics.known < product(shape)) {
    const level = ((statistics.least + statistics.greatest) / 2) * data.x.scale;
    ({ objective, cores } = yield* fillHoles(data, level, forRing, most, settings));
  }

  let squared = Infinity;
  for (let fit = 0; fit < MOST_FITS; fit++, forRing *= TIGHTER) {
    ({ cores, squared } = yield* chooseRing(wholeLevel(objective, settings), forRing, most, cores));
    if (!(squared < forRing)) break;
    const known = statistics.known < product(shape) ? (await verify(data, cores)).ofRing : squared;
    const made = await roundRing(request, { cores, squared: known }, forRing, objective.squaredNorm);
    if (made) return made;
  }
  return squared;
}
