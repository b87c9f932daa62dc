import type { Report } from "../api/fit-types";
import { formatShape, printable } from "../base/text";
import { rounded, table } from "./terminal";

/** What a person reads of a fit that was written to `out`. */
export function summary(report: Report, out: string): string {
  const { method, switchedToQr, stopReason, keptIteration, fast, restarts } = report;
  const ending = { iterations: "", tolerance: report.maxError ? "" : ", converged", interrupted: ", interrupted" }[
    stopReason
  ];
  const ran = method === "auto" ? `auto (${switchedToQr ? `qr from sweep ${switchedToQr}` : "ne"})` : method;
  return table({
    ring: printable(out),
    shape: formatShape(report.shape),
    ranks: report.ranks.join(", "),
    method: ran,
    fast:
      fast &&
      (fast.reason
        ? `ran on the whole tensor: ${fast.reason}`
        : `compressed to ${fast.compressedShape ? formatShape(fast.compressedShape) : "a sample of the known entries"}`),
    ridge: report.ridge && rounded(report.ridge, 3),
    sweeps: `${report.iterations}${ending}${keptIteration ? `, kept sweep ${keptIteration}` : ""}${restarts?.[1] ? `, best of ${restarts.length} starts` : ""}`,
    "relative error": `${rounded(report.relativeError)}${report.exact ? "" : " (estimated)"}`,
    "held-out error": report.heldOutError && rounded(report.heldOutError),
    "largest error": report.maxAbsoluteError && rounded(report.maxAbsoluteError),
    parameters: `${report.parameters} (${rounded(report.compressionRatio, 3)} entries each)`,
    seconds: report.seconds.toFixed(2),
  });
}

/** A run of more seconds than this is worth a word on quicker ways. */
const LONG_SECONDS = 10;

/** After a long run of plain sweeps, what would have been quicker. */
export function speedAdvice(
  report: Report,

  node = parseInt(process.versions.node),
): string | undefined {
  const { fast, maxError, maxParameters, method, seconds } = report;
  const isPlain = (fast ?? maxError ?? maxParameters) === undefined && method !== "sampled";
  if (!isPlain || seconds <= LONG_SECONDS || report.stopReason === "interrupted") return undefined;
  const upgrade = node < 24 ? `, and Node 24 runs trals up to twice as fast as this Node ${node}` : "";
  return `--fast usually reaches as low an error many times sooner${upgrade}.`;
}
