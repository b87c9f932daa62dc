/** Tuples and lists both become arrays. */
export type Literal = string | number | boolean | null | Literal[] | Map<Literal, Literal>;

const MAX_DEPTH = 64;

/** Python 2 wrote `u'text'` and `10L`. */
const STRING = /[ub]?(?:'((?:[^'\\\n]|\\.)*)'|"((?:[^"\\\n]|\\.)*)")/y;
const INTEGER = /(-?(?:0|[1-9]\d*))L?/y;
const CONSTANT = /True|False|None/y;
const SPACE = /[ \t\r\n]*/y;

/**
 * Parses the Python literals that .npy headers are made of, or throws a SyntaxError. Nothing is evaluated.
 * Escapes in strings stay as written: only the field names of record dtypes have any.
 */
export function parseLiteral(text: string): Literal {
  let position = 0;

  function match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position;
    const found = pattern.exec(text);
    if (found) position = pattern.lastIndex;
    return found;
  }

  function accept(symbol: string): boolean {
    match(SPACE);
    const found = text[position] === symbol;
    if (found) position++;
    return found;
  }

  function fail(expected: string): never {
    throw new SyntaxError(`expected ${expected} at character ${position + 1}`);
  }

  function itemsUntil<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!accept(closer)) {
      items.push(item());
      if (accept(closer)) break;
      if (!accept(",")) fail(`"," or "${closer}"`);
    }
    return items;
  }

  function pair(depth: number): [Literal, Literal] {
    const key = value(depth);
    return accept(":") ? [key, value(depth)] : fail('":"');
  }

  function value(depth: number): Literal {
    if (depth > MAX_DEPTH) fail("fewer nested brackets");
    if (accept("{")) return new Map(itemsUntil("}", () => pair(depth + 1)));
    if (accept("(")) return itemsUntil(")", () => value(depth + 1));
    if (accept("[")) return itemsUntil("]", () => value(depth + 1));
    const string = match(STRING);
    if (string) return string[1] ?? string[2];
    const integer = match(INTEGER);
    if (integer) return Number(integer[1]);
    const [constant] = match(CONSTANT) ?? fail("a value");
    return constant === "None" ? null : constant === "True";
  }

  const literal = value(0);
  match(SPACE);
  return position === text.length ? literal : fail("nothing more");
}
