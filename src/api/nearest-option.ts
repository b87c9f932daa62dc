// Which option a caller meant by a name that is none.

import { range } from "../base/numbers";

/** What other libraries call our options, as `plain` spells it. */
const SYNONYMS: [RegExp, string[]][] = [
  [/^masks?$/, ["known", "missing"]],
  [/^(n|num|max)?(iter|sweep|epoch)/, ["iterations"]],
  [/^(randomstate|rng)$/, ["seed"]],
  [/^(njobs|workers)$/, ["threads"]],
  [/^(algorithm|solver|lssolve)$/, ["method"]],
  [/^callback$/, ["onProgress"]],
];

const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");

/** Levenshtein's: the fewest insertions, deletions and replacements of a letter that turn a into b. */
function editDistance(a: string, b: string): number {
  let row = range(b.length + 1);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + Number(a[i] !== b[j])));
    row = next;
  }
  return row[b.length];
}

/** Those of `names` that `given` is a synonym of, or else a misspelling of, or else a longer or shorter form of. */
export function nearestOptions(given: string, names: string[]): string[] {
  const word = plain(given);
  const synonyms = SYNONYMS.find(([pattern]) => pattern.test(word))?.[1].filter((name) => names.includes(name));
  if (synonyms?.length) return synonyms;
  const distances = names.map((name) => editDistance(word, plain(name)));
  const least = Math.min(...distances);
  if (least <= Math.ceil(word.length / 3)) return names.filter((_, n) => distances[n] === least);
  return names.filter((name) => word.includes(plain(name)) || plain(name).includes(word));
}
