// Counter-based random numbers: any part of a stream can be made on any thread. A seed's numbers are promised to stay
// the same in every release, so nothing here may change. Math.log is compiled into the module, not taken from the host.

const GOLDEN_GAMMA: u64 = ((<u64>0x9e3779b9) << 32) | 0x7f4a7c15;

/** One step of SplitMix64 (Steele, Lea and Flood 2014), from the state z. */
function mix(z: u64): u64 {
  z += GOLDEN_GAMMA;
  z = (z ^ (z >> 30)) * (((<u64>0xbf58476d) << 32) | 0x1ce4e5b9);
  z = (z ^ (z >> 27)) * (((<u64>0x94d049bb) << 32) | 0x133111eb);
  return z ^ (z >> 31);
}

function streamKey(seed: f64, purpose: i32, substream: f64): u64 {
  return mix(mix(mix(<u64>seed) + <u64>purpose) + <u64>substream);
}

/** Uniform on [−1, 1). */
function uniform(state: u64): f64 {
  return <f64>((<i64>mix(state)) >> 11) * f64.EPSILON;
}

/** Writes numbers `first` to `first + count − 1` of a standard normal stream, by Marsaglia's polar method. */
export function fillGaussian(count: i32, out: usize, seed: f64, purpose: i32, substream: f64, first: f64): void {
  const key = streamKey(seed, purpose, substream);
  let pair = (<u64>first) >> 1;
  for (let i = -(<i32>((<u64>first) & 1)); i < count; i += 2, pair++) {
    let state = mix(key + pair * GOLDEN_GAMMA);
    let x: f64, y: f64, square: f64;
    do {
      x = uniform(state);
      y = uniform(state + GOLDEN_GAMMA);
      square = x * x + y * y;
      state += 2 * GOLDEN_GAMMA;
    } while (square >= 1 || square == 0);
    const radius = sqrt((-2 * Math.log(square)) / square);
    if (i >= 0) store<f64>(out + i * 8, x * radius);
    if (i + 1 < count) store<f64>(out + i * 8, y * radius, 8);
  }
}

/** Writes the first `count` numbers of a stream of ±1. */
export function fillSigns(count: i32, out: usize, seed: f64, purpose: i32, substream: f64): void {
  const key = streamKey(seed, purpose, substream);
  for (let i = 0; i < count; i++) store<f64>(out + i * 8, copysign(1.0, uniform(key + <u64>i * GOLDEN_GAMMA)));
}

/** Writes a uniform number from each of `count` equal parts of [0, 1). */
export function fillStratified(count: i32, out: usize, seed: f64, purpose: i32, substream: f64): void {
  const key = streamKey(seed, purpose, substream);
  for (let i = 0; i < count; i++) store<f64>(out + i * 8, (i + (uniform(key + <u64>i * GOLDEN_GAMMA) + 1) / 2) / count);
}
