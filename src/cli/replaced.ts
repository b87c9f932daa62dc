// Two tensors can have one default output, as a/x.npy and b/x.npy do, or two arrays of one file.

import type { Origin, View } from "../base/ring";
import { printable } from "../base/text";
import { isStream } from "../io/files/output";
import { sameFile, statInput } from "../io/files/paths";
import { describeRing } from "../io/rings/ring-file";
import { warn } from "./terminal";

type Fitted = Origin & Pick<View, "crop">;

const isSameInput = (a: string, b: string): boolean => a === b || sameFile(statInput(a), statInput(b));

/** What the result at `out` was fitted to, as far as it says. */
export async function fittedAt(out: string): Promise<Fitted | undefined> {
  const report = isStream(out) ? undefined : (await describeRing(out).catch(() => undefined))?.report;
  // A report made elsewhere may hold anything under these names.
  const text = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);
  return report && { input: text(report.input), key: text(report.key), crop: report.crop };
}

/** Warns if the `earlier` result at `out` was of another tensor than the one that has replaced it. */
export function warnIfAnother(out: string, earlier: Fitted | undefined, later: Fitted): void {
  const { input, key, crop } = earlier ?? {};
  if (input === undefined && key === undefined) return;
  const isSameFile = input === undefined || isSameInput(input, later.input!);
  if (isSameFile && key === later.key && crop === later.crop) return;
  const source = [input, key && `--key ${key}`, crop && `--crop ${crop}`].filter(Boolean).join(" ");
  warn(`${printable(out)} held the result for ${printable(source)}, which is now replaced. Give each its own --out.`);
}
