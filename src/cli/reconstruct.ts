import { OPTIONS } from "../api/options";
import { reconstruct } from "../api/reconstruct";
import type { ReconstructOptions } from "../api/types";
import { defineCommand, RING_HELP, wrote } from "./command";

export const reconstructCommand = defineCommand<ReconstructOptions>({
  name: "reconstruct",
  description: "write a ring's values, or a slice of them, as .npy or .mat",
  arguments: { ring: RING_HELP },
  options: OPTIONS.reconstruct,
  required: ["out"],
  examples: [
    "trals reconstruct data.tr --out approximation.npy",
    "trals reconstruct video.tr --slice :,:,100 --dtype uint8 --out frame.npy",
  ],
  run: async ([ring], options, { files }) => wrote({ ...files, ...(await reconstruct(ring, options)) }),
});
