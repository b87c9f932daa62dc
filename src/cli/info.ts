import type { Command } from "commander";
import { ITEM_BYTES } from "../base/dtype";
import { product, sum } from "../base/numbers";
import { coreSizes } from "../base/ring";
import { formatBytes, formatShape, printable } from "../base/text";
import { openTensor, type TensorFile } from "../formats/tensor-file";
import { describeRing, type RingDescription } from "../store/ring-file";
import { withExamples } from "./flags";
import { rounded, show, table, warn, withOutputFlags, type OutputFlags } from "./terminal";

function showTensor(flags: OutputFlags, { shape, dtype, order, bigEndian, key }: TensorFile): void {
  const entries = product(shape);
  const bytes = entries * ITEM_BYTES[dtype];
  const text = table({
    tensor: formatShape(shape),
    key: key && printable(key),
    dtype: `${dtype}${bigEndian ? ", big-endian" : ""}`,
    order: order === "C" ? "C" : "Fortran",
    entries,
    size: formatBytes(bytes),
  });
  show(flags, { kind: "tensor", shape, key, dtype, bigEndian, order, entries, bytes }, text);
}

function showRing(flags: OutputFlags, { shape, ranks, dtype, report = {} }: RingDescription): void {
  const [entries, parameters] = [product(shape), sum(coreSizes(shape, ranks))];
  const compressionRatio = entries / parameters;
  const { formatVersion, method, relativeError, sourceShape, crop, reshape, reshapeOrder } = report;
  const text = table({
    ring: formatShape(shape),
    ranks: ranks.join(", "),
    dtype,
    entries,
    parameters: `${parameters} (${rounded(compressionRatio, 3)} entries each)`,
    "source shape": sourceShape && formatShape(sourceShape),
    crop: crop && printable(crop),
    "reshape order": reshapeOrder,
    method: method && printable(method),
    "relative error": typeof relativeError === "number" ? rounded(relativeError) : undefined,
  });
  const recorded = { formatVersion, method, relativeError, sourceShape, crop, reshape, reshapeOrder };
  show(flags, { kind: "ring", shape, ranks, dtype, entries, parameters, compressionRatio, ...recorded }, text);
}

export function addInfo(program: Command, signal: AbortSignal): void {
  const command = program
    .command("info")
    .description("describe a tensor or a ring, from its headers alone")
    .argument("<path>", "a .npy or .npz file, a ring, or - for stdin")
    .option("--key <NAME>", "describe this array of a .npz file, even if the file is a ring");
  withExamples(withOutputFlags(command), "trals info data.npy", "trals info data.tr --json").action(
    async (path: string, flags: OutputFlags & { key?: string }) => {
      const ring = flags.key === undefined ? await describeRing(path) : undefined;
      if (ring) return showRing(flags, ring);
      const file = await openTensor(path, { key: flags.key, signal, onWarning: warn });
      file.close();
      showTensor(flags, file);
    },
  );
}
