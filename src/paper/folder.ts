// The output folder. Every file written there is signed near its start, and no other file is ever replaced.

import { mkdirSync, readdirSync, readSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { OutputRefused, UsageError } from "../base/errors";
import { printable } from "../base/text";
import { withDescriptor } from "../io/files/commit";
import { attempt } from "../io/files/io";
import { checkFileTarget, writeOutput } from "../io/files/output";
import { checkWritableFolder, resolveTarget, sameFile, statIfPresent, statInput } from "../io/files/paths";
import { checkSuffix } from "../io/files/suffixes";
import { EXPERIMENTS } from "./cases";

export const SIGNATURE = "Written by trals reproduce";
const SIGNED_WITHIN_BYTES = 128;

export const FILES = { journal: "runs.jsonl", results: "results.json", tables: "tables.md", page: "index.html" };

const FIGURE_NAME = new RegExp(`^(${EXPERIMENTS.join("|")})-[a-z]+(-\\d+)?\\.svg$`);

const isOurName = (name: string): boolean => Object.values(FILES).includes(name) || FIGURE_NAME.test(name);

function isSigned(path: string): boolean {
  if (!statIfPresent(path)?.isFile()) return false;
  const head = Buffer.alloc(SIGNED_WITHIN_BYTES);
  withDescriptor(path, "r", (fd) => readSync(fd, head));
  return head.includes(SIGNATURE);
}

/** Refuses a folder in which the report could not be written, or would harm something. It need not exist yet. */
export function checkFolder(folder: string, inputs: string[]): void {
  if (folder === "" || folder === "-") throw new UsageError("--out takes a folder. For example: --out results");
  checkSuffix(folder, "a folder of results");
  const label = `--out ${printable(folder)}`;
  const refuse = (fault: string): never => {
    throw new OutputRefused(`${label} ${fault}. Choose another folder.`);
  };
  attempt(`write ${label}`, () => {
    const stats = statIfPresent(folder);
    if (!stats) return;
    if (!stats.isDirectory()) refuse("is a file");
    checkWritableFolder(folder);
    const held = inputs.find((input) => statInput(input) && sameFile(stats, statInput(dirname(resolveTarget(input)))));
    if (held) refuse(`holds the input ${printable(held)}`);
    for (const name of readdirSync(folder).filter(isOurName)) {
      if (!isSigned(join(folder, name))) refuse(`holds ${name}, which trals reproduce did not write and would replace`);
      checkFileTarget(join(folder, name), inputs, "--out");
    }
  });
}

/** Writes texts by file name, each whole or not at all. */
export async function writeFiles(folder: string, files: Record<string, string>): Promise<void> {
  attempt(`create ${printable(folder)}`, () => mkdirSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    await writeOutput(join(folder, name), (write) => write(Buffer.from(text)));
  }
}

/** Removes the figures of an earlier report that the present one does not have. */
export function removeOtherFigures(folder: string, kept: readonly string[]): void {
  attempt(`tidy ${printable(folder)}`, () => {
    const others = readdirSync(folder).filter((name) => FIGURE_NAME.test(name) && !kept.includes(name));
    for (const path of others.map((name) => join(folder, name)).filter(isSigned)) rmSync(path);
  });
}
