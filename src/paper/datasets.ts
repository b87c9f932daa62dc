// The tensors of `--data`: checked in full before any experiment starts, and known by their contents.

import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { decompose } from "../api/decompose";
import type { Report } from "../api/fit-types";
import type { RunOptions } from "../api/types";
import { TralsError, UsageError } from "../base/errors";
import { printable } from "../base/text";
import { inputName, isStdin } from "../io/files/input";
import { statInput } from "../io/files/paths";
import type { Dataset } from "./cases";

async function sha256Of(path: string, signal?: AbortSignal): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of createReadStream(path)) {
    signal?.throwIfAborted();
    hash.update(chunk as Buffer);
  }
  return hash.digest("hex");
}

/** A fit of no sweeps reads and checks every entry. */
async function tryFit(path: string, { threads, memory, signal }: RunOptions): Promise<Report> {
  try {
    return (await decompose(path, { threads, memory, signal, rank: 1, iterations: 0 })).report;
  } catch (error) {
    if (!(error instanceof TralsError) || !/--(key|missing|reshape)\b/.test(error.message)) throw error;
    const remedy = "That is a flag of trals decompose only: give --data one complete tensor in a file of its own.";
    throw new TralsError(`${error.message} ${remedy}`, { cause: error });
  }
}

/** The datasets by their paths. Each goes by its file's name, or by its path if another has that name too. */
export async function inspectDatasets(paths: readonly string[], options: RunOptions): Promise<Map<string, Dataset>> {
  const datasets = new Map<string, Dataset>();
  for (const path of new Set(paths)) {
    const stats = statInput(path);
    if (isStdin(path) || stats?.isFIFO() || stats?.isSocket()) {
      throw new UsageError(`--data reads each tensor many times, and cannot from ${inputName(path)}. Give a file.`);
    }
    const { shape } = await tryFit(path, options);
    const isAmbiguous = paths.some((other) => other !== path && basename(other) === basename(path));
    const name = printable(isAmbiguous ? path : basename(path));
    datasets.set(path, { name, shape, sha256: await sha256Of(path, options.signal) });
  }
  return datasets;
}
