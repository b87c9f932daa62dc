// Files that only describe entries which lie in other files, and what to do instead of naming them.

import { existsSync } from "node:fs";
import { excerpt } from "../../base/excerpt";
import { OpenFile } from "./open-file";
import { ANALYZE, isAnalyze } from "./sniff";

const MAX_HEADER_BYTES = 2 ** 16;

/** By ENVI's code. The gaps are complex numbers and the like. */
const ENVI_DTYPES = ["", "u1", "i2", "i4", "f4", "f8", "", "", "", "", "", "", "u2", "u4", "i8", "u8"];
const ENVI_AXES = new Map([
  ["bsq", ["bands", "lines", "samples"]],
  ["bil", ["lines", "bands", "samples"]],
  ["bip", ["lines", "samples", "bands"]],
]);

/** The other file of a pair, such as x.img.gz for x.hdr.gz. One in the same case and with the same .gz comes first. */
export function partnerOf(path: string, own: string, other: string): string | undefined {
  const [, stem = path, suffix = "", gz = ""] = new RegExp(`^(.*)\\.(${own})(\\.gz)?$`, "is").exec(path) ?? [];
  const suffixes = suffix === own.toUpperCase() ? [other.toUpperCase(), other] : [other, other.toUpperCase()];
  return [gz, "", ".gz"]
    .flatMap((end) => suffixes.map((each) => `${stem}.${each}${end}`))
    .find((each) => existsSync(each));
}

/** How to read the entries that an ENVI header describes. */
function enviRemedy(header: string): string {
  const field = (name: string): string =>
    new RegExp(`^\\s*${name}\\s*=\\s*(\\w+)`, "im").exec(header)?.[1].toLowerCase() ?? "";
  const sizes = ENVI_AXES.get(field("interleave") || "bsq")?.map(field);
  const dtype = ENVI_DTYPES[Number(field("data type"))];
  if (!dtype || !sizes?.every(Number)) return "Convert the data file with gdal_translate DATA out.tif";
  const flags = `--raw-shape ${excerpt(sizes.join())} --raw-dtype '${field("byte order") === "1" ? ">" : "<"}${dtype}'`;
  const offset = Number(field("header offset"));
  return offset
    ? `Pipe the data file through tail -c +${offset + 1}, and give - ${flags}`
    : `Name the data file, and give ${flags}`;
}

const textOf = async ({ input }: OpenFile): Promise<string> => (await input.head(MAX_HEADER_BYTES)).toString("latin1");

/** What a file is and how to read its entries, if it is such a header or lies beside one. */
export async function describeByHeader(file: OpenFile): Promise<string | undefined> {
  const start = (await file.head()).toString("latin1");
  if (/^ENVI\s/.test(start))
    return `an ENVI header, which only describes a data file. ${enviRemedy(await textOf(file))}`;
  if (/^\s*\{/.test(start) && (await textOf(file)).includes('"weight_map"')) {
    return (
      "the index of a model that is saved in shards. " +
      'Name the .safetensors file that its "weight_map" gives for the tensor, and choose that tensor with --key'
    );
  }
  const path = partnerOf(file.path, "\\w+", "hdr") ?? `${file.path}.hdr`;
  if (path === file.path || !existsSync(path)) return undefined;
  using header = await OpenFile.open(path, file.options);
  const text = await textOf(header);
  if (/\.img(\.gz)?$/i.test(file.path) && isAnalyze(await header.head())) return ANALYZE;
  return /^ENVI\s/.test(text)
    ? `bare numbers, with the ENVI header ${header.input.name}. ${enviRemedy(text)}`
    : undefined;
}
