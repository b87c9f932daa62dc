/** Sizes that decide how the work is cut up and done. Tests shrink them, to take small tensors down the large paths. */
export const tuning = {
  /** Entries of a tensor that one task reads at once. */
  slabEntries: 1 << 20,
  /** Up to this many entries, `--precision auto` keeps to float64. */
  float64Entries: 1 << 21,
  /** A tensor above this size stays in a file, even if memory has room for it. */
  residentBytes: Infinity,
  /** Work that the main thread does alone before workers seem worth their start-up. */
  millisecondsBeforeWorkers: 100,
};
