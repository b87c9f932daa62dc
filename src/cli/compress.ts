// `compress` and `decompress`.

import type { Command } from "commander";
import { compress, decompress } from "../api/compress";
import type { Compression, CompressOptions } from "../api/compress-types";
import type { ReconstructOptions } from "../api/types";
import { formatShape, printable } from "../base/text";
import { number, TENSOR_HELP, withExamples, withLimitFlags, withViewFlags } from "./flags";
import { withReadFlags } from "./mask-flags";
import { stemOf } from "./names";
import { progressBar } from "./progress";
import { fittedAt, warnIfAnother } from "./replaced";
import {
  besideOutput,
  describeWritten,
  filesOf,
  rounded,
  show,
  table,
  warn,
  withOutputFlags,
  type OutputFlags,
} from "./terminal";
import { showUnpacking } from "./unpacking";

type Flags = CompressOptions & OutputFlags;

async function compressWithProgress(tensor: string, flags: Flags, signal: AbortSignal): Promise<Compression> {
  using bar = progressBar(flags, "reading the tensor");
  return await compress(tensor, {
    ...flags,
    signal,
    onWarning: warn,
    onUnpack: showUnpacking(bar),
    onProgress: ({ iteration, ranks, relativeError }) =>
      bar.update(undefined, `sweep ${iteration}, ranks ${ranks?.join(",")}, error ${rounded(relativeError)}`),
  });
}

async function run(tensor: string, flags: Flags, signal: AbortSignal): Promise<void> {
  const { out = `${stemOf(tensor)}.trz` } = flags;
  const output = besideOutput(flags, out);
  // The record costs bytes, so only a file that trals names carries it.
  const recordInput = flags.out === undefined;
  const earlier = recordInput ? await fittedAt(out) : undefined;
  const made = await compressWithProgress(tensor, { ...flags, out, recordInput }, signal);
  const { bytes, bitsPerEntry, relativeError, psnr, shape, ranks } = made;
  if (earlier) warnIfAnother(out, earlier, { input: tensor, ...(await fittedAt(out)) });
  const text = table({
    file: printable(out),
    shape: formatShape(shape),
    ranks: ranks.join(", "),
    bytes: `${bytes} (${rounded(bitsPerEntry, 3)} bits an entry)`,
    "relative error": rounded(relativeError),
    PSNR: `${psnr.toFixed(2)} dB`,
  });
  show(output, { ...filesOf(tensor, out), bytes, bitsPerEntry, relativeError, psnr, shape, ranks }, text);
}

export function addCompress(program: Command, signal: AbortSignal): void {
  const packing = program
    .command("compress")
    .description("write the smallest .trz file that trals can find within an error")
    .argument("<tensor>", TENSOR_HELP)
    .option("--max-error <E>", "the relative error to keep to", number)
    .option("--psnr <DB>", "in its place: the least peak signal-to-noise ratio", number)
    .option("--peak <P>", "the peak for PSNR (default: the known entries' max − min)", number)
    .option("--out <FILE>", "a file, or - for stdout (default: <input's stem>.trz)")
    .option("--seed <S>", "seed of the search (default: 0)", number);
  withExamples(
    withOutputFlags(withLimitFlags(withReadFlags(withViewFlags(packing)))),
    "trals compress scan.nii.gz --max-error 0.05",
    "trals compress video.npy --psnr 25 --peak 255 --out video.trz",
  ).action((tensor: string, flags: Flags) => run(tensor, flags, signal));

  const unpacking = program
    .command("decompress")
    .description("write a .trz file's tensor, or a slice of it, in the dtype that it had")
    .argument("<file>", "a .trz file, or - for stdin")
    .requiredOption("--out <FILE>", "a .npy, a .mat, or - for stdout")
    .option("--slice <SLICES>", "NumPy slices, in the modes before any --reshape")
    .option("--dtype <TYPE>", "another dtype than the source's");
  withExamples(
    withOutputFlags(withLimitFlags(unpacking)),
    "trals decompress scan.trz --out scan.npy",
    "trals decompress video.trz --slice :,:,100 --out frame.npy",
  ).action(async (file: string, flags: ReconstructOptions & OutputFlags & { out: string }) => {
    const output = besideOutput(flags, flags.out);
    const written = { ...filesOf(file, flags.out), ...(await decompress(file, { ...flags, signal, onWarning: warn })) };
    show(output, written, describeWritten(written));
  });
}
