// How a quantised core becomes bits. docs/trz.md specifies it, and nothing here may change within a format version.

import { range } from "../../base/numbers";
import type { QuantizedCore } from "./quantized";
import { Odds, type Coder } from "./range-coder";

/** Running means of sizes count in these parts of 1. */
const UNIT = 256;
/** The two means along a fibre move by at least one over these of the way to each magnitude. */
const [NEAR, FAR] = [3, 12];
/** Quotients from this on are written in Exp-Golomb code. */
const UNARY = 10;
const MOST_DIGITS = 52;
/** One for each size of a mean below 4 units. A larger one is first brought to that, by halving the magnitude. */
const CONTEXTS = 20;

const oddsFor = (count: number): Odds[] => range(count).map(() => new Odds());

/** The binary digits of a whole number below 2⁶⁴. */
const digitsOf = (n: number): number => (n < 2 ** 32 ? 32 - Math.clz32(n) : 64 - Math.clz32(n / 2 ** 32));

/** A whole number below 4, and from there two more for each octave. */
function sizeOf(n: number): number {
  const digits = digitsOf(n);
  return n < 2 ? n : 2 * digits - 4 + Math.floor(n / 2 ** (digits - 2));
}

const towards = (mean: number, magnitude: number, divisor: number): number =>
  mean + Math.floor((UNIT * sizeOf(magnitude) - mean) / divisor);

/** The lowest `count` binary digits of a number, highest first, at even odds. */
function codeDigits(coder: Coder, value: number, count: number): number {
  let coded = 0;
  while (count-- > 0) coded = 2 * coded + coder.code(Math.floor(value / 2 ** count) % 2);
  return coded;
}

/** Ones, each with its own odds, then a zero unless all were ones. */
function codeUnary(coder: Coder, value: number, odds: readonly Odds[]): number {
  let coded = 0;
  while (coded < odds.length && coder.code(Number(value > coded), odds[coded])) coded++;
  return coded;
}

/** How many digits follow the leading one of value + 1, in unary, and then those digits. */
function codeGolomb(coder: Coder, value: number, odds: readonly Odds[]): number {
  const digits = codeUnary(coder, digitsOf(value + 1) - 1, odds);
  return 2 ** digits + codeDigits(coder, value + 1, digits) - 1;
}

const signed = (coder: Coder, value: number, magnitude: number): number =>
  magnitude && coder.code(Number(value < 0)) ? -magnitude : magnitude;

/** The odds that all cores of a file share. */
export class Model {
  private readonly isUsed = oddsFor(2);
  private readonly stepChanges = oddsFor(16);
  private readonly quotients = range(CONTEXTS).map(() => oddsFor(UNARY));
  private readonly escapes = oddsFor(MOST_DIGITS);
  private wasUsed = 1;
  private stepCode = 0;

  constructor(private readonly coder: Coder) {}

  /** Writes a core, or fills one of zeros with what is read. */
  codeCore({ shape: [, size], stepCodes, integers }: QuantizedCore): void {
    const { coder } = this;
    for (let index = 0, opening = UNIT; index < stepCodes.length; index++) {
      const fibre = integers.subarray(index * size, (index + 1) * size);
      this.wasUsed = coder.code(Number(fibre.some(Boolean)), this.isUsed[this.wasUsed]);
      if (!this.wasUsed) continue;
      const change = stepCodes[index] - this.stepCode;
      stepCodes[index] = this.stepCode += signed(coder, change, codeGolomb(coder, Math.abs(change), this.stepChanges));
      opening = this.codeFibre(fibre, opening);
    }
  }

  /** A magnitude is expected to be like those before it. Returns `opening`, the mean of fibres' first ones, updated. */
  private codeFibre(fibre: Float64Array, opening: number): number {
    let [near, far] = [opening, opening];
    for (let index = 0; index < fibre.length; index++) {
      const magnitude = this.codeMagnitude(Math.abs(fibre[index]), Math.floor((near + far) / 2));
      fibre[index] = signed(this.coder, fibre[index], magnitude);
      near = towards(near, magnitude, Math.min(index + 2, NEAR));
      far = towards(far, magnitude, Math.min(index + 2, FAR));
      if (index === 0) opening = near;
    }
    return opening;
  }

  private codeMagnitude(magnitude: number, expected: number): number {
    const shift = Math.max(Math.floor(expected / (2 * UNIT)) - 1, 0);
    const context = sizeOf(expected - 2 * UNIT * shift);
    const wanted = Math.floor(magnitude / 2 ** shift);
    let quotient = codeUnary(this.coder, wanted, this.quotients[context]);
    if (quotient === UNARY) quotient += codeGolomb(this.coder, wanted - UNARY, this.escapes);
    return quotient * 2 ** shift + codeDigits(this.coder, magnitude, shift);
  }
}
