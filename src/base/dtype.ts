/** Bytes per entry of each real dtype, by NumPy's name. The order is that of `Dtype` in assembly/dtype.ts. */
export const ITEM_BYTES = {
  float64: 8,
  float32: 4,
  float16: 2,
  int8: 1,
  int16: 2,
  int32: 4,
  int64: 8,
  uint8: 1,
  uint16: 2,
  uint32: 4,
  uint64: 8,
  bool: 1,
} as const;

export type Dtype = keyof typeof ITEM_BYTES;

export const DTYPES = Object.keys(ITEM_BYTES) as Dtype[];

/** Which index runs fastest in memory: the last (`C`) or the first (`F`). */
export type Order = "C" | "F";
