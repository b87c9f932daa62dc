// GEMM's block sizes, and the memory that holds a block. Globals belong to an instance, so each thread has its own.

import { PADDING } from "../layout";

/** The most rows of A, terms of a sum and columns of B in a block. */
export const MC: i32 = 160;
export const KC: i32 = 1024;
export const NC: i32 = 336;
/** The most entries of A that are packed at once. They stay in L2. */
export const PACKED_ENTRIES: i32 = 384 * MC;
/** B is converted a strip at a time, and used at once, so it never leaves L1. A strip has this many terms of a sum. */
export const KS: i32 = 96;
/** A row of the strip holds whole tiles of three or of four vectors. */
export const STRIP_ROW: i32 = 192;
/** The distance between rows of sums: an odd number of cache lines. */
export const SUMS_STRIDE: i32 = NC * 8 + 64;

export function blockCount(size: i32, limit: i32): i32 {
  return (size + limit - 1) / limit;
}

/** The size of the fewest equal blocks that cover `size`: a multiple of `unit`, as is `limit`, which it does not pass. */
export function evenBlock(size: i32, limit: i32, unit: i32): i32 {
  return blockCount(blockCount(size, blockCount(size, limit)), unit) * unit;
}

export let packedA: usize = 0;
export let strip: usize = 0;
/** A block of C while its sums are taken. */
export let sums: usize = 0;
/** The height of each panel of the packed A. */
export let panelHeights: usize = 0;
/** Tables from `tabulate`, for the block in hand. */
export let aRows: usize = 0;
export let aColumns: usize = 0;
export let bRows: usize = 0;
export let bColumns: usize = 0;
export let cRows: usize = 0;
/** Room for five layouts of one axis. */
export let plainLayouts: usize = 0;

function tableBytes(count: i32): i32 {
  return (count + PADDING) * 4;
}

/** Lends this thread the memory at a 64-byte aligned address, for all later products. Returns its end. */
export function useWorkspace(address: usize): usize {
  strip = address;
  sums = strip + KS * STRIP_ROW;
  packedA = sums + MC * SUMS_STRIDE;
  panelHeights = packedA + (PACKED_ENTRIES + PADDING * KC) * 8;
  aRows = panelHeights + tableBytes(MC);
  aColumns = aRows + tableBytes(MC);
  bRows = aColumns + tableBytes(KC);
  bColumns = bRows + tableBytes(KC);
  cRows = bColumns + tableBytes(NC);
  plainLayouts = cRows + tableBytes(MC);
  return plainLayouts + 5 * 8;
}

export function workspaceBytes(): usize {
  const lent = strip;
  const bytes = useWorkspace(0);
  useWorkspace(lent);
  return bytes;
}
