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
      (fast.compressedShape
        ? `compressed to ${formatShape(fast.compressedShape)}`
        : `ran on the whole tensor: ${fast.reason}`),
    ridge: report.ridge && rounded(report.ridge, 3),
    sweeps: `${report.iterations}${ending}${keptIteration ? `, kept sweep ${keptIteration}` : ""}${restarts ? `, best of ${restarts.length} starts` : ""}`,
    "relative error": `${rounded(report.relativeError)}${report.exact ? "" : " (estimated)"}`,
    "held-out error": report.heldOutError && rounded(report.heldOutError),
    "largest error": report.maxAbsoluteError && rounded(report.maxAbsoluteError),
    parameters: `${report.parameters} (${rounded(report.compressionRatio, 3)} entries each)`,
    seconds: report.seconds.toFixed(2),
  });
}
