import { measureError } from "../api/error";
import type { ErrorOptions } from "../api/fit-types";
import { OPTIONS } from "../api/options";
import { defineCommand, RING_HELP, TENSOR_HELP } from "./command";
import { rounded, table } from "./terminal";

export const errorCommand = defineCommand<ErrorOptions>({
  name: "error",
  description: "measure a ring's exact errors and PSNR against a tensor",
  arguments: { ring: RING_HELP, tensor: TENSOR_HELP },
  options: OPTIONS.measureError,
  progress: "measuring",
  examples: ["trals error video.tr video.npy --peak 255", "trals error data.tr data.npy --known hidden.npy --json"],
  async run([ring, tensor], options, { files }) {
    const measures = await measureError(ring, tensor, options);
    const text = table({
      "relative error": rounded(measures.relativeError, 6),
      "largest error": rounded(measures.maxAbsoluteError, 6),
      PSNR: `${measures.psnr.toFixed(2)} dB`,
      peak: rounded(measures.peak, 6),
    });
    return { fields: { ...files, ...measures }, text };
  },
});
