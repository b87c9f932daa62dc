import type { Command } from "commander";
import { measureError } from "../api/error";
import type { ErrorMeasures, ErrorOptions } from "../api/fit-types";
import { number, RING_HELP, TENSOR_HELP, withExamples, withLimitFlags } from "./flags";
import { withReadFlags } from "./mask-flags";
import { withMpiFlag } from "./mpi";
import { progressBar } from "./progress";
import { rounded, show, table, warn, withOutputFlags, type OutputFlags } from "./terminal";
import { showUnpacking } from "./unpacking";

async function measure(
  ring: string,
  tensor: string,
  flags: ErrorOptions & OutputFlags,
  signal: AbortSignal,
): Promise<ErrorMeasures> {
  using bar = progressBar(flags, "measuring");
  return await measureError(ring, tensor, { ...flags, signal, onWarning: warn, onUnpack: showUnpacking(bar) });
}

export function addError(program: Command, signal: AbortSignal): void {
  const command = program
    .command("error")
    .description("measure a ring's exact errors and PSNR against a tensor")
    .argument("<ring>", RING_HELP)
    .argument("<tensor>", TENSOR_HELP)
    .option("--peak <P>", "the peak for PSNR (default: the known entries' max − min)", number);
  withExamples(
    withOutputFlags(withMpiFlag(withLimitFlags(withReadFlags(command)))),
    "trals error video.tr video.npy --peak 255",
    "trals error data.tr data.npy --known hidden.npy --json",
  ).action(async (ring: string, tensor: string, flags: ErrorOptions & OutputFlags) => {
    const measures = await measure(ring, tensor, flags, signal);
    const { relativeError, maxAbsoluteError, psnr, peak } = measures;
    show(
      flags,
      { input: [ring, tensor], ...measures },
      table({
        "relative error": rounded(relativeError, 6),
        "largest error": rounded(maxAbsoluteError, 6),
        PSNR: `${psnr.toFixed(2)} dB`,
        peak: rounded(peak, 6),
      }),
    );
  });
}
