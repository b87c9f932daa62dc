import type { Command } from "commander";
import { reconstruct } from "../api/reconstruct";
import type { ReconstructOptions } from "../api/types";
import { RING_HELP, withDtypeFlag, withExamples, withLimitFlags } from "./flags";
import { besideOutput, describeWritten, filesOf, show, warn, withOutputFlags, type OutputFlags } from "./terminal";

export function addReconstruct(program: Command, signal: AbortSignal): void {
  const command = program
    .command("reconstruct")
    .description("write a ring's values, or a slice of them, as .npy or .mat")
    .argument("<ring>", RING_HELP)
    .requiredOption("--out <FILE>", "a .npy, a .mat, or - for stdout")
    .option("--slice <SLICES>", "NumPy slices, in the modes before any --reshape");
  withExamples(
    withOutputFlags(withLimitFlags(withDtypeFlag(command))),
    "trals reconstruct data.tr --out approximation.npy",
    "trals reconstruct video.tr --slice :,:,100 --dtype uint8 --out frame.npy",
  ).action(async (ring: string, flags: ReconstructOptions & OutputFlags & { out: string }) => {
    const output = besideOutput(flags, flags.out);
    const written = {
      ...filesOf(ring, flags.out),
      ...(await reconstruct(ring, { ...flags, signal, onWarning: warn })),
    };
    show(output, written, describeWritten(written));
  });
}
