// A ring as .npy files and a report, in a folder or in an archive.

import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { listMembers, zipChunks } from "../archives/zip";
import { TralsError } from "../../base/errors";
import type { Core } from "../../base/ring";
import { withInput } from "../files/input";
import { attempt } from "../files/io";
import type { FileToWrite } from "../files/replace-folder";
import { checkSize, encodeHeader, readHeader } from "../formats/npy";
import { isZip } from "../formats/sniff";
import { decodeCore } from "./decode-core";
import { REPORT_FILE } from "./report";
import type { Contents, RingFormat, RingMember, StoredCore } from "./ring-format";

const opener = (member: RingMember) => async (): Promise<StoredCore> => {
  const header = await readHeader(member);
  checkSize(header, member.size, member.name);
  if (member.size > header.end) {
    throw new TralsError(
      `${member.name} has ${member.size - header.end} bytes after its array. Save one core to a file.`,
    );
  }
  async function read(): Promise<Core> {
    const file = await member.head(member.size);
    checkSize(header, file.length, member.name); // It may have shrunk since its header was read.
    return decodeCore(file, header);
  }
  return { dtype: header.dtype, shape: header.shape, read };
};

function sortContents(name: string, entries: { fileName: string; open: () => RingMember }[], suffix: string): Contents {
  const patternFor = (stem: string): RegExp => new RegExp(`^${stem}_(\\d+)${suffix}$`);
  const stem = entries.some(({ fileName }) => patternFor("core").test(fileName)) ? "core" : "arr";
  const pattern = patternFor(stem);
  const contents: Contents = { name, stem, label: (n) => `${stem}_${n}`, cores: [], others: [] };
  for (const { fileName, open } of entries) {
    const index = pattern.exec(fileName)?.[1];
    if (index !== undefined) contents.cores.push({ index: Number(index), open: opener(open()) });
    else if (fileName === REPORT_FILE) contents.report = open();
    else contents.others.push(fileName);
  }
  contents.cores.sort((a, b) => a.index - b.index);
  return contents;
}

function fileMember(folder: string, fileName: string, folderName: string): RingMember {
  const path = join(folder, fileName);
  const name = join(folderName, fileName);
  const stats = attempt(`read ${name}`, () => statSync(path));
  if (!stats.isFile()) throw new TralsError(`${name} is not a regular file. Move it out of the ring's folder.`);
  return { name, size: stats.size, head: (count) => withInput(path, (input) => input.head(count)) };
}

/** `name` is printable. */
export function folderContents(folder: string, name: string): Contents {
  const fileNames = attempt(`read ${name}`, () => readdirSync(folder));
  const entries = fileNames.map((fileName) => ({ fileName, open: () => fileMember(folder, fileName, name) }));
  return sortContents(name, entries, "\\.npy");
}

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

  async contents(file) {
    if (!isZip(await file.head())) return undefined;
    const members = await listMembers(file.input);
    const entries = members.map((member) => ({ fileName: member.fileName, open: () => member }));
    const contents = sortContents(file.input.name, entries, "(?:\\.npy)?");
    // The last core would go unmissed if its name were damaged, so every name is checked against its second copy.
    if (contents.cores.length > 0) for (const member of members) await member.locate();
    return contents;
  },

  encode: (cores, report) => zipChunks(ringFiles(cores, report)),
};
