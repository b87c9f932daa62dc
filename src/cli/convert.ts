import type { Command } from "commander";
import { convert } from "../api/convert";
import type { Converted, ConvertOptions } from "../api/source-types";
import { formatShape, printable } from "../base/text";
import { TENSOR_HELP, withExamples, withLimitFlags, withTensorFlags, withViewFlags } from "./flags";
import { progressBar } from "./progress";
import { besideOutput, describeWritten, filesOf, show, warn, withOutputFlags, type OutputFlags } from "./terminal";
import { showUnpacking } from "./unpacking";

type Flags = ConvertOptions & OutputFlags & { out: string };

async function run(input: string, flags: Flags, signal: AbortSignal): Promise<Converted> {
  using bar = progressBar(flags, "converting");
  return await convert(input, { ...flags, signal, onWarning: warn, onUnpack: showUnpacking(bar) });
}

export function addConvert(program: Command, signal: AbortSignal): void {
  const command = program
    .command("convert")
    .description("write a tensor of any format as .npy or .mat, or a ring in another format")
    .argument("<input>", `a ring, or ${TENSOR_HELP}`)
    .requiredOption("--out <PATH>", "for a tensor: a .npy or .mat; for a ring: a folder, .npz or .mat; or - for stdout")
    .option("--dtype <TYPE>", "float64, float32, float16, bool, or an integer type (default: the tensor's own)");
  withExamples(
    withOutputFlags(withLimitFlags(withTensorFlags(withViewFlags(command)))),
    "trals convert climate.nc --key temperature --crop :365 --out year.npy",
    "trals convert frames.raw --raw-shape -1,720,1280 --raw-dtype uint8 --out video.npy",
    "trals convert data.tr --out ring.mat",
  ).action(async (input: string, flags: Flags) => {
    const output = besideOutput(flags, flags.out);
    const written = { ...filesOf(input, flags.out), ...(await run(input, flags, signal)) };
    const { out, shape, ranks } = written;
    const text = ranks
      ? `Wrote ${printable(out)}: a ring of ${formatShape(shape)}, ranks ${ranks.join(", ")}`
      : describeWritten(written);
    show(output, written, text);
  });
}
