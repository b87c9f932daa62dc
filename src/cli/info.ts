import { ABORT, TENSOR_FILE } from "../api/options";
import { ITEM_BYTES } from "../base/dtype";
import { TralsError } from "../base/errors";
import { product, sum } from "../base/numbers";
import { coreSizes } from "../base/ring";
import { formatBytes, formatShape, printable } from "../base/text";
import { chooseArray } from "../io/formats/choose";
import { isRefused, type Listed } from "../io/formats/format";
import { OpenFile } from "../io/formats/open-file";
import { namesArray, openArray, openCatalogue, type OpenOptions, type TensorFile } from "../io/formats/tensor-file";
import { describe, ringIn } from "../io/rings/ring-contents";
import { describeRing, findFolder, type RingDescription } from "../io/rings/ring-file";
import { defineCommand, TENSOR_HELP, type Outcome } from "./command";
import { aligned, rounded, table } from "./terminal";

function ofTensor({ shape, dtype, order, bigEndian, key }: TensorFile): Outcome {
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
  return { fields: { kind: "tensor", shape, key, dtype, bigEndian, order, entries, bytes }, text };
}

function ofArrays(listed: Listed[]): Outcome {
  const arrays = listed.flatMap((array) =>
    isRefused(array) ? [] : { key: array.key, shape: array.shape, dtype: array.dtype },
  );
  const unreadable = listed.filter(isRefused).map(({ key, kind, refusal }) => ({ key, kind, reason: refusal }));
  const rows = [
    ...arrays.map(({ key, shape, dtype }) => [printable(key!), `${formatShape(shape)}, ${dtype}`]),
    ...unreadable.map(({ key, kind }) => [printable(key!), `(${kind})`]),
  ];
  return { fields: { kind: "arrays", arrays, unreadable }, text: aligned(rows) };
}

/** The chosen array. Without a key, all the arrays that have names, and the one that needs no key if there is one. */
async function ofTensorFile(file: OpenFile, options: OpenOptions): Promise<Outcome> {
  const catalogue = await openCatalogue(file, options);
  const named = options.key === undefined ? (await catalogue.list()).filter(({ key }) => key !== undefined) : [];
  const list = ofArrays(named);
  try {
    const listed = named.length > 0 ? { ...catalogue, list: () => Promise.resolve(named) } : catalogue;
    const { fields, text } = ofTensor(await openArray(file, await chooseArray(listed, options.key, file.input.name)));
    if (named.length === 0) return { fields, text };
    return { fields: { ...list.fields, ...fields }, text: named.length > 1 ? `${list.text}\n\n${text}` : text };
  } catch (error) {
    if (named.length > 1 && error instanceof TralsError) return list;
    throw error;
  }
}

function ofRing({ shape, ranks, dtype, report = {} }: RingDescription): Outcome {
  const [entries, parameters] = [product(shape), sum(coreSizes(shape, ranks))];
  const compressionRatio = entries / parameters;
  const { formatVersion, method, relativeError, sourceShape, crop, reshape, reshapeOrder, input: source, key } = report;
  const text = table({
    ring: formatShape(shape),
    ranks: ranks.join(", "),
    dtype,
    entries,
    parameters: `${parameters} (${rounded(compressionRatio, 3)} entries each)`,
    source: source && printable(String(source)),
    key: key && printable(String(key)),
    "source shape": sourceShape && formatShape(sourceShape),
    crop: crop && printable(crop),
    "reshape order": reshapeOrder,
    method: method && printable(method),
    "relative error": typeof relativeError === "number" ? rounded(relativeError) : undefined,
  });
  const recorded = { formatVersion, method, relativeError, source, key, sourceShape, crop, reshape, reshapeOrder };
  return { fields: { kind: "ring", shape, ranks, dtype, entries, parameters, compressionRatio, ...recorded }, text };
}

async function info(path: string, options: OpenOptions): Promise<Outcome> {
  const mayBeRing = !namesArray(options);
  const folder = mayBeRing && findFolder(path) && (await describeRing(path));
  if (folder) return ofRing(folder);
  // A pipe can be opened only once, so the ring and the tensors are looked for in one opening.
  using file = await OpenFile.open(path, options);
  const ring = mayBeRing && (await ringIn(file));
  return ring ? ofRing(await describe(ring.contents, ring.cores)) : await ofTensorFile(file, options);
}

export const infoCommand = defineCommand<OpenOptions>({
  name: "info",
  description: "describe a tensor or a ring, or list a file's arrays, from headers alone",
  arguments: { path: `a ring, or ${TENSOR_HELP}` },
  options: { ...TENSOR_FILE, ...ABORT },
  examples: ["trals info data.npy", "trals info results.mat", "trals info data.tr --json"],
  async run([path], options, { files }) {
    const { fields, text } = await info(path, options);
    return { fields: { ...files, ...fields }, text };
  },
});
