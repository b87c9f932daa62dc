// As much of XML as the descriptions of OME and GDAL need.

export interface Element {
  attribute(name: string): string | undefined;
  content: string;
}

/** The elements called `name`, in any namespace. None of those that are read here lies within another of its name. */
export function elements(xml: string, name: string): Element[] {
  const opening = new RegExp(`<(?:[\\w.-]+:)?${name}(?=[\\s/>])((?:[^<>"']|"[^<"]*"|'[^<']*')*)>`, "g");
  const closing = new RegExp(`</(?:[\\w.-]+:)?${name}\\s*>`);
  const found = [...xml.matchAll(opening)];
  return found.map(({ 0: tag, 1: attributes, index }, n) => ({
    attribute: (key) => new RegExp(`\\s${key}\\s*=\\s*(["'])(.*?)\\1`).exec(attributes)?.[2],
    content: attributes.endsWith("/") ? "" : xml.slice(index + tag.length, found[n + 1]?.index).split(closing, 1)[0],
  }));
}
