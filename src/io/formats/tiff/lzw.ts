const CLEAR = 256;
const END = 257;
const FIRST_FREE = 258;
const FIRST_WIDTH = 9;
const LAST_WIDTH = 12;

/**
 * Unpacks TIFF's LZW until `target` is full or the codes end, and returns the bytes written.
 *
 * Each string in the table is an earlier one with the next byte after it, so it is already in `target`: entry n is the
 * string that began at starts[n], up to and including the byte at starts[n + 1].
 */
export function unpackLzw(packed: Uint8Array, target: Uint8Array): number {
  // Before TIFF 6, codes were packed from the low bit, and grew wider one code later.
  const isOld = packed[0] === 0 && (packed[1] & 1) === 1;
  const starts = new Int32Array(2 ** LAST_WIDTH + 1);
  let [next, width] = [FIRST_FREE, FIRST_WIDTH];
  let [bits, held, read, written] = [0, 0, 0, 0];

  while (written < target.length) {
    for (; held < width; held += 8) {
      if (read === packed.length) return written;
      bits = isOld ? bits | (packed[read++] << held) : (bits << 8) | packed[read++];
    }
    held -= width;
    const code = (isOld ? bits : bits >>> held) & ((1 << width) - 1);
    if (isOld) bits >>>= width;

    if (code === END) break;
    if (code === CLEAR) {
      next = FIRST_FREE;
      width = FIRST_WIDTH;
      continue;
    }
    if (code >= next) throw new Error("a code is not in the table");
    if (next < starts.length) starts[next++] = written;
    if (code < CLEAR) target[written++] = code;
    else {
      const last = Math.min(starts[code + 1], starts[code] + target.length - written - 1);
      for (let from = starts[code]; from <= last; from++) target[written++] = target[from];
    }
    if (next - (isOld ? 1 : 0) >= 1 << width && width < LAST_WIDTH) width++;
  }
  return written;
}
