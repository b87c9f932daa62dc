// A ring as .npy files and a report, in a folder or in an archive.

import { zipChunks } from "../archives/zip-writer";
import type { Core } from "../base/ring";
import type { FileToWrite } from "../files/replace-folder";
import { encodeHeader } from "../formats/npy";
import { REPORT_FILE } from "./report";
import type { RingFormat } from "./ring-formats";

/** `report` is JSON. */
export const ringFiles = (cores: readonly Core[], report: Buffer): FileToWrite[] => [
  ...cores.map(({ data, shape }, n) => ({
    fileName: `core_${n}.npy`,
    chunks: [
      encodeHeader({ dtype: "float64", shape, order: "C" }),
      Buffer.from(data.buffer, data.byteOffset, data.byteLength),
    ],
  })),
  { fileName: REPORT_FILE, chunks: [report] },
];

export const npzRing: RingFormat = {
  extension: ".npz",
  encode: (cores, report) => zipChunks(ringFiles(cores, report)),
};
