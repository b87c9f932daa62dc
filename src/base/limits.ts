/** NumPy's own limit. */
export const MAX_ORDER = 64;

/** A Gram tensor has up to the square of this many entries. */
export const MAX_RANK_PRODUCT = 4096;

/** The product of the two largest ranks: the most bond pairs that any subchain has. */
export function rankProduct(ranks: readonly number[]): number {
  const [largest, second] = ranks.toSorted((a, b) => b - a);
  return largest * second;
}
