import { printable } from "./text";

const MAX_CHARACTERS = 100;

/** Text from a file, made safe and short enough for a message. */
export const excerpt = (text: string): string =>
  printable(text.length > MAX_CHARACTERS ? `${text.slice(0, MAX_CHARACTERS)}…` : text);
