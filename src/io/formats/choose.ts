import { TralsError, UsageError } from "../../base/errors";
import { excerpt } from "../../base/excerpt";
import { formatShape } from "../../base/text";
import { isMultiway, isRefused, type Catalogue, type Listed } from "./format";

const MAX_SHOWN = 50;

function listing(arrays: Listed[]): string {
  const items = arrays
    .toSorted((a, b) => (arrays.length > MAX_SHOWN ? Number(mayBeMeant(b)) - Number(mayBeMeant(a)) : 0))
    .slice(0, MAX_SHOWN)
    .map((array) => `${excerpt(array.key!)} (${isRefused(array) ? array.kind : excerpt(formatShape(array.shape))})`);
  if (arrays.length > MAX_SHOWN) items.push(`and ${arrays.length - MAX_SHOWN} more, which trals info lists`);
  return items.join(", ");
}

const mayBeMeant = (array: Listed): boolean => (isRefused(array) ? array.mayBeMeant : isMultiway(array.shape));

/** The array that needs no key: the only one, or the only one of numbers with two or more modes longer than 1. */
function obviousArray(arrays: Listed[]): Listed | undefined {
  const candidates = arrays.length === 1 ? arrays : arrays.filter(mayBeMeant);
  return candidates.length === 1 ? candidates[0] : undefined;
}

/** The array that `key` names in the file called `name`. As in NumPy and MATLAB, the last of equal names wins. */
export async function chooseArray(catalogue: Catalogue, key: string | undefined, name: string): Promise<Listed> {
  const found = await catalogue.find?.(key);
  if (found) return found;
  const arrays = await catalogue.list();
  const chosen = key === undefined ? obviousArray(arrays) : arrays.findLast((array) => array.key === key);
  if (chosen) return chosen;

  if (arrays.length === 0) throw new TralsError(`${name} has no arrays in it. Check how it was saved.`);
  if (arrays[0].key === undefined) {
    throw new UsageError(
      `--key chooses among a file's arrays, but ${name} has just one, with no name. Leave --key out.`,
    );
  }
  const problem =
    key === undefined ? `holds ${arrays.length} arrays:` : `has no array named "${excerpt(key)}". It holds`;
  throw new TralsError(`${name} ${problem} ${listing(arrays)}. Choose one with --key NAME.`);
}
