// WebAssembly has no prefetch, and a load that misses the cache soon stalls the core. But while a few streams are read
// in short bursts, the hardware fetches ahead of them. So between tiles GEMM loads one byte of each line of its next block.

import { entry } from "./layout";

const STREAMS: i32 = 8;

let base: usize = 0;
/** Tables of offsets: the streams still to read, and the entries along each. */
let streams: usize = 0;
let streamsEnd: usize = 0;
let along: usize = 0;
let length: i32 = 0;
let lineEntries: i32 = 0;
let position: i32 = 0;
/** Lines of each stream that a call reads, and those still owed, in 256ths. */
let pace: i32 = 0;
let owed: i32 = 0;

/**
 * Spreads the reading of a block over `calls` calls of `readAhead`. Its entry (i, j) is at block + across[i] + run[j],
 * for tables from `tabulate`, and j is the index that runs through memory.
 */
export function planReadAhead(
  block: usize,
  itemBytes: i32,
  across: usize,
  count: i32,
  run: usize,
  runLength: i32,
  calls: i32,
): void {
  base = block;
  streams = across;
  streamsEnd = runLength > 0 ? across + count * 4 : across;
  along = run;
  length = runLength;
  lineEntries = 64 / itemBytes;
  position = owed = 0;
  pace = (256 * ((count + STREAMS - 1) / STREAMS) * ((length + lineEntries - 1) / lineEntries)) / calls + 1;
}

export function endReadAhead(): void {
  streamsEnd = 0;
}

export function readAhead(): void {
  if (streams >= streamsEnd) return;
  let left = owed + pace,
    at = position,
    group = streams;
  for (; left >= 256 && group < streamsEnd; left -= 256) {
    const line = base + entry(along, at);
    for (let i = 0; i < STREAMS; i += 4) {
      load<u8>(line + entry(group, i));
      load<u8>(line + entry(group, i + 1));
      load<u8>(line + entry(group, i + 2));
      load<u8>(line + entry(group, i + 3));
    }
    at += lineEntries;
    if (at < length) continue;
    at = 0;
    group += STREAMS * 4;
  }
  owed = left & 255;
  position = at;
  streams = group;
}
