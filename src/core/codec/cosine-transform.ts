// The orthonormal DCT-II of any length. Since k·(2i + 1) = i² + (k² + k) − (i − k)², it is a convolution with a chirp
// (Bluestein), which two FFTs make. It is in TypeScript because a ring is read without the runtime.

/** Complex numbers, with real and imaginary parts side by side. */
type Complex = Float64Array;

/** exp(iπ·angle(n)) for each n below `count`. */
function phases(count: number, angle: (n: number) => number): Complex {
  const parts = new Float64Array(2 * count);
  for (let n = 0; n < count; n++) {
    const radians = Math.PI * angle(n);
    parts[2 * n] = Math.cos(radians);
    parts[2 * n + 1] = Math.sin(radians);
  }
  return parts;
}

/** An FFT in place, from natural order to bit-reversed. `roots` are the first half of the roots of unity. */
function fourier(x: Complex, roots: Complex): void {
  for (let half = x.length >> 1, stride = 2; half >= 2; half >>= 1, stride <<= 1) {
    for (let start = 0; start < x.length; start += 2 * half) {
      for (let a = start, b = start + half, root = 0; a < start + half; a += 2, b += 2, root += stride) {
        const re = x[a] - x[b];
        const im = x[a + 1] - x[b + 1];
        x[a] += x[b];
        x[a + 1] += x[b + 1];
        x[b] = re * roots[root] - im * roots[root + 1];
        x[b + 1] = re * roots[root + 1] + im * roots[root];
      }
    }
  }
}

/** Undoes `fourier`, but for a factor of the length. */
function inverseFourier(x: Complex, roots: Complex): void {
  for (let half = 2, stride = x.length >> 1; half < x.length; half <<= 1, stride >>= 1) {
    for (let start = 0; start < x.length; start += 2 * half) {
      for (let a = start, b = start + half, root = 0; a < start + half; a += 2, b += 2, root += stride) {
        const re = x[b] * roots[root] + x[b + 1] * roots[root + 1];
        const im = x[b + 1] * roots[root] - x[b] * roots[root + 1];
        x[b] = x[a] - re;
        x[b + 1] = x[a + 1] - im;
        x[a] += re;
        x[a + 1] += im;
      }
    }
  }
}

export class CosineTransform {
  private readonly roots: Complex;
  /** The factors that depend on an index alone, and on a frequency alone. */
  private readonly byIndex: Complex;
  private readonly byFrequency: Complex;
  /** The transform of the factor that depends on their difference. */
  private readonly chirp: Complex;
  private readonly work: Complex;

  constructor(private readonly length: number) {
    const padded = 2 ** Math.ceil(Math.log2(2 * length));
    const turns = (product: number): number => (product % (4 * length)) / (2 * length);
    this.roots = phases(padded / 2, (n) => (2 * n) / padded);
    this.byIndex = phases(length, (i) => turns(i * i));
    this.byFrequency = phases(length, (k) => turns(k * k + k)).map(
      (part, at) => part * Math.sqrt((at < 2 ? 1 : 2) / length),
    );
    this.chirp = phases(padded, (n) => -turns(Math.min(n, padded - n) ** 2)).map((part) => part / padded);
    fourier(this.chirp, this.roots);
    this.work = new Float64Array(2 * padded);
  }

  forward(values: Float64Array): Float64Array {
    return this.convolve(values, this.byIndex, this.byFrequency);
  }

  inverse(coefficients: Float64Array): Float64Array {
    return this.convolve(coefficients, this.byFrequency, this.byIndex);
  }

  /** The real part of after·(chirp ∗ (before·x)). */
  private convolve(x: Float64Array, before: Complex, after: Complex): Float64Array {
    const { work, chirp, roots, length } = this;
    for (let at = 0; at < 2 * length; at++) work[at] = before[at] * x[at >> 1];
    work.fill(0, 2 * length);
    fourier(work, roots);
    for (let at = 0; at < work.length; at += 2) {
      const re = work[at] * chirp[at] - work[at + 1] * chirp[at + 1];
      work[at + 1] = work[at] * chirp[at + 1] + work[at + 1] * chirp[at];
      work[at] = re;
    }
    inverseFourier(work, roots);
    return x.map((_, n) => after[2 * n] * work[2 * n] - after[2 * n + 1] * work[2 * n + 1]);
  }
}
