// A binary range coder. All its arithmetic is on integers below 2⁴⁸, which float64 holds exactly.

const CERTAIN = 2 ** 16;
const [FULL_RANGE, LEAST_RANGE] = [2 ** 32, 2 ** 24];
/** Odds move by 1/2 of the way to the first outcome, by 1/3 to the second, and never by less than 1 over this. */
const SLOWEST = 128;

/** The chance of a 0, in 65536ths, learnt from the bits so far. */
export class Odds {
  ofZero = CERTAIN / 2;
  private divisor = 2;

  learn(bit: number): void {
    this.ofZero += Math.trunc(((bit ? 0 : CERTAIN) - this.ofZero) / this.divisor);
    if (this.divisor < SLOWEST) this.divisor++;
  }
}

/** Writing and reading look alike, so that one piece of code states the format. */
export interface Coder {
  /** Writes `bit` and returns it, or ignores it and returns the one read. Without `odds`, they are even. */
  code(bit: number, odds?: Odds): number;
}

const splitOf = (range: number, odds?: Odds): number => Math.floor((range * (odds?.ofZero ?? CERTAIN / 2)) / CERTAIN);

export class Encoder implements Coder {
  private readonly bytes: number[] = [];
  private low = 0;
  private range = FULL_RANGE;

  code(bit: number, odds?: Odds): number {
    const split = splitOf(this.range, odds);
    if (bit) this.advance(split);
    this.range = bit ? this.range - split : split;
    for (; this.range < LEAST_RANGE; this.range *= 256) {
      this.bytes.push(Math.floor(this.low / LEAST_RANGE));
      this.low = (this.low % LEAST_RANGE) * 256;
    }
    odds?.learn(bit);
    return bit;
  }

  /** The shortest stream for the bits so far: a decoder reads zeros past its end. */
  finish(): Uint8Array {
    this.advance((LEAST_RANGE - (this.low % LEAST_RANGE)) % LEAST_RANGE);
    this.bytes.push(this.low / LEAST_RANGE);
    return Uint8Array.from(this.bytes.slice(0, this.bytes.findLastIndex(Boolean) + 1));
  }

  private advance(distance: number): void {
    this.low += distance;
    if (this.low < FULL_RANGE) return;
    this.low -= FULL_RANGE;
    for (let at = this.bytes.length - 1; ++this.bytes[at] === 256; at--) this.bytes[at] = 0;
  }
}

export class Decoder implements Coder {
  private read = 0;
  private value = 0;
  private range = FULL_RANGE;

  constructor(private readonly bytes: Uint8Array) {
    while (this.read < 4) this.shift();
  }

  code(_: number, odds?: Odds): number {
    const split = splitOf(this.range, odds);
    const bit = Number(this.value >= split);
    if (bit) this.value -= split;
    this.range = bit ? this.range - split : split;
    for (; this.range < LEAST_RANGE; this.range *= 256) this.shift();
    odds?.learn(bit);
    return bit;
  }

  private shift(): void {
    this.value = 256 * this.value + (this.bytes[this.read++] ?? 0);
  }
}
