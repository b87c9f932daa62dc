// `compress` and `decompress`.

import { compress, decompress } from "../api/compress";
import type { CompressOptions } from "../api/compress-types";
import { OPTIONS } from "../api/options";
import type { ReconstructOptions } from "../api/types";
import { formatShape, printable } from "../base/text";
import { defineCommand, TENSOR_HELP, wrote } from "./command";
import { stemOf } from "./names";
import { fittedAt, warnIfAnother } from "./replaced";
import { rounded, table } from "./terminal";

export const compressCommand = defineCommand<CompressOptions>({
  name: "compress",
  description: "write the smallest .trz file that trals can find within an error",
  arguments: { tensor: TENSOR_HELP },
  options: OPTIONS.compress,
  defaultOut: (tensor) => `${stemOf(tensor)}.trz`,
  progress: "reading the tensor",
  examples: [
    "trals compress scan.nii.gz --max-error 0.05",
    "trals compress video.npy --psnr 25 --peak 255 --out video.trz",
  ],
  async run([tensor], options, { files, update }) {
    const { out } = files;
    // The record costs bytes, so only a file that trals names carries it.
    const recordInput = options.out === undefined;
    const earlier = recordInput ? await fittedAt(out) : undefined;
    const { bytes, bitsPerEntry, relativeError, psnr, shape, ranks } = await compress(tensor, {
      ...options,
      out,
      recordInput,
      onProgress: ({ iteration, ranks, relativeError }) =>
        update(undefined, `sweep ${iteration}, ranks ${ranks?.join(",")}, error ${rounded(relativeError)}`),
    });
    if (earlier) warnIfAnother(out, earlier, { input: tensor, ...(await fittedAt(out)) });
    const text = table({
      file: printable(out),
      shape: formatShape(shape),
      ranks: ranks.join(", "),
      bytes: `${bytes} (${rounded(bitsPerEntry, 3)} bits an entry)`,
      "relative error": rounded(relativeError),
      PSNR: `${psnr.toFixed(2)} dB`,
    });
    return { fields: { ...files, bytes, bitsPerEntry, relativeError, psnr, shape, ranks }, text };
  },
});

export const decompressCommand = defineCommand<ReconstructOptions>({
  name: "decompress",
  description: "write a .trz file's tensor, or a slice of it, in the dtype that it had",
  arguments: { file: "a .trz file, or - for stdin" },
  options: OPTIONS.decompress,
  required: ["out"],
  examples: ["trals decompress scan.trz --out scan.npy", "trals decompress video.trz --slice :,:,100 --out frame.npy"],
  run: async ([file], options, { files }) => wrote({ ...files, ...(await decompress(file, options)) }),
});
