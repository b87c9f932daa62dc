import type { Command } from "commander";
import { measureError } from "../api/error";
import type { ErrorOptions } from "../api/fit-types";
import { number, withExamples, withLimitFlags } from "./flags";
import { withReadFlags } from "./mask-flags";
import { rounded, show, table, warn, withOutputFlags, type OutputFlags } from "./terminal";

export function addError(program: Command, signal: AbortSignal): void {
  const command = program
    .command("error")
    .description("measure a ring's exact errors and PSNR against a tensor")
    .argument("<ring>", "a folder or .npz of cores")
    .argument("<tensor>", "a .npy or .npz file, or - for stdin")
    .option("--peak <P>", "the peak for PSNR (default: the known entries' max − min)", number);
  withExamples(
    withOutputFlags(withLimitFlags(withReadFlags(command))),
    "trals error video.tr video.npy --peak 255",
    "trals error data.tr data.npy --known hidden.npy --json",
  ).action(async (ring: string, tensor: string, flags: ErrorOptions & OutputFlags) => {
    const measures = await measureError(ring, tensor, { ...flags, signal, onWarning: warn });
    const { relativeError, maxAbsoluteError, psnr, peak } = measures;
    show(
      flags,
      measures,
      table({
        "relative error": rounded(relativeError, 6),
        "largest error": rounded(maxAbsoluteError, 6),
        PSNR: `${psnr.toFixed(2)} dB`,
        peak: rounded(peak, 6),
      }),
    );
  });
}
