export const formatShape = (shape: readonly number[]): string => (shape.length ? shape.join(" × ") : "a scalar");

/** A size as `--memory` takes it, rounded up: `512`, `40K`, `800M`, `4.2G`. */
export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), 5);
  const tenths = power >= 3 ? 10 : 1;
  return `${Math.ceil((bytes / 1024 ** power) * tenths) / tenths}${["", "K", "M", "G", "T", "P"][power]}`;
}

/** Text that is safe on a terminal: control and direction-changing characters become escapes. */
export const printable = (text: string): string =>
  text.replace(/[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);
