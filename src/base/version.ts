import { readFileSync } from "node:fs";
import { join } from "node:path";

/** This file and the command line's bundle both lie two folders below the package. */
export const version = (): string =>
  (JSON.parse(readFileSync(join(__dirname, "../../package.json"), "utf8")) as { version: string }).version;
