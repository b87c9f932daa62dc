import type { UnpackProgress } from "../api/source-types";
import { formatBytes } from "../base/text";
import type { ProgressBar } from "./progress";

export const showUnpacking =
  (bar: ProgressBar) =>
  ({ name, done, total }: UnpackProgress): void =>
    bar.update(done / total, `reading ${name}, ${formatBytes(done)} of ${formatBytes(total)}`);
