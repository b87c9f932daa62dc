import type { Command } from "commander";
import { plant } from "../api/generate";
import type { Core, GenerateOptions } from "../api/types";
import { ranksOf } from "../base/ring";
import { checkSeparate, StdoutClosed } from "../io/files/output";
import { checkRingTarget, keepRing } from "../io/rings/ring-file";
import { number, numbers, withDtypeFlag, withExamples, withLimitFlags } from "./flags";
import { besideOutput, describeWritten, filesOf, show, warn, withOutputFlags, type OutputFlags } from "./terminal";

export function addGenerate(program: Command, signal: AbortSignal): void {
  const command = program
    .command("generate")
    .description("make one of the paper's synthetic tensors")
    .requiredOption("--shape <SIZES>", "the tensor's shape, such as 100,100,100", numbers)
    .requiredOption("--rank <R>", "one rank, or one per mode", numbers)
    .requiredOption("--out <FILE>", "a .npy, a .mat, or - for stdout")
    .option("--kind <K>", "the cores: gaussian (default), collinear or student")
    .option("--level <X>", "the correlation of a core's columns: γ for collinear, θ for student", number)
    .option("--noise <η>", "the norm of Gaussian noise, relative to the clean tensor's (default: 0)", number)
    .option("--seed <S>", "seed of the cores and the noise (default: 0)", number)
    .option("--cores <RING>", "also write the true cores");
  withExamples(
    withOutputFlags(withLimitFlags(withDtypeFlag(command))),
    "trals generate --shape 100,100,100 --rank 5 --noise 0.01 --out x.npy --cores truth.tr",
    "trals generate --shape 100,100,100 --rank 5 --kind collinear --level 0.9999 --out - | trals decompose - --rank 5",
  ).action(async (flags: GenerateOptions & OutputFlags & { out: string; cores?: string }) => {
    let output = besideOutput(flags, flags.out);
    if (flags.cores !== undefined) {
      checkSeparate(flags.out, "--out", flags.cores, "--cores");
      output = besideOutput(output, flags.cores, "--cores");
      await checkRingTarget(flags.cores, []);
    }
    let cores: Core[] = [];
    const planting = plant({ ...flags, signal, onWarning: warn }, (planted) => (cores = planted));
    // A reader that has had enough of the tensor still gets the cores.
    await planting.catch((error: Error) => error instanceof StdoutClosed || Promise.reject(error));
    if (flags.cores !== undefined) await keepRing(flags.cores, { cores }, undefined, signal);
    const { shape, dtype } = await planting;
    const written = { ...filesOf(undefined, flags.out), shape, dtype, ranks: ranksOf(cores), cores: flags.cores };
    show(output, written, describeWritten(written));
  });
}
