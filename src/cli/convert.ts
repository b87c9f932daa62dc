import { convert } from "../api/convert";
import { OPTIONS } from "../api/options";
import type { ConvertOptions } from "../api/source-types";
import { formatShape, printable } from "../base/text";
import { defineCommand, TENSOR_HELP, wrote } from "./command";

export const convertCommand = defineCommand<ConvertOptions>({
  name: "convert",
  description: "write a tensor of any format as .npy or .mat, or a ring in another format",
  arguments: { input: `a ring, or ${TENSOR_HELP}` },
  options: OPTIONS.convert,
  required: ["out"],
  progress: "converting",
  examples: [
    "trals convert climate.nc --key temperature --crop :365 --out year.npy",
    "trals convert frames.raw --raw-shape -1,720,1280 --raw-dtype uint8 --out video.npy",
    "trals convert data.tr --out ring.mat",
  ],
  async run([input], options, { files }) {
    const fields = { ...files, ...(await convert(input, options)) };
    const { out, shape, ranks } = fields;
    if (!ranks) return wrote(fields);
    return { fields, text: `Wrote ${printable(out)}: a ring of ${formatShape(shape)}, ranks ${ranks.join(", ")}` };
  },
});
