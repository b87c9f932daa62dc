import { plant } from "../api/generate";
import { flag } from "../api/option-kinds";
import { OPTIONS } from "../api/options";
import type { Core, GenerateOptions } from "../api/types";
import { ranksOf } from "../base/ring";
import { checkSeparate, StdoutClosed } from "../io/files/output";
import { checkRingTarget, keepRing } from "../io/rings/ring-file";
import { defineCommand, wrote } from "./command";

export const generateCommand = defineCommand<GenerateOptions & { cores?: string }>({
  name: "generate",
  description: "make one of the paper's synthetic tensors",
  options: { ...OPTIONS.generate, cores: flag("<RING>", "also write the true cores") },
  required: ["shape", "rank", "out"],
  outputs: ["out", "cores"],
  examples: [
    "trals generate --shape 100,100,100 --rank 5 --noise 0.01 --out x.npy --cores truth.tr",
    "trals generate --shape 100,100,100 --rank 5 --kind collinear --level 0.9999 --out - | trals decompose - --rank 5",
  ],
  async run(_, { cores: coresOut, ...options }, { files, signal }) {
    if (coresOut !== undefined) {
      checkSeparate(files.out, "--out", coresOut, "--cores");
      await checkRingTarget(coresOut, []);
    }
    let cores: Core[] = [];
    const planting = plant(options, (planted) => (cores = planted));
    // A reader that has had enough of the tensor still gets the cores.
    await planting.catch((error: Error) => error instanceof StdoutClosed || Promise.reject(error));
    if (coresOut !== undefined) await keepRing(coresOut, { cores }, undefined, signal);
    const { shape, dtype } = await planting;
    return wrote({ ...files, shape, dtype, ranks: ranksOf(cores), cores: coresOut });
  },
});
