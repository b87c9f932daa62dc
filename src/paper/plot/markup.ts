import { printable } from "../../base/text";

/** Text as it may stand in an element or an attribute of SVG or HTML. */
export const escapeMarkup = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
