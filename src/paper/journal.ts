// The checkpoint: a line of JSON that names the scale and seed, then one for each dataset and each finished run.

import { appendFileSync, existsSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { TralsError } from "../base/errors";
import { printable } from "../base/text";
import { attempt } from "../io/files/io";
import { runKey, type Dataset, type Run, type Scale } from "./cases";
import { FILES, SIGNATURE, writeFiles } from "./folder";

export const FORMAT_VERSION = 1;

export interface Settings {
  scale: Scale;
  seed: number;
}

type Header = Settings & { formatVersion: number };
type Entry = { dataset: Dataset } | { run: Run };

const lineOf = (value: object): string => `${JSON.stringify(value)}\n`;
/** JSON has `null` for a number that is not finite. */
const parse = (line: string): unknown => JSON.parse(line, (_, value: unknown) => value ?? NaN);

export class Journal {
  readonly datasets = new Map<string, Dataset>();
  /** By `runKey`. */
  readonly runs = new Map<string, Run>();

  private constructor(
    private readonly path: string,
    readonly settings: Settings,
  ) {}

  /** Starts a journal or continues one, unless its runs are of other settings or other data of the same name. */
  static async open(folder: string, settings: Settings, datasets: readonly Dataset[]): Promise<Journal> {
    const journal = new Journal(join(folder, FILES.journal), settings);
    if (!existsSync(journal.path)) {
      const header = { about: SIGNATURE, formatVersion: FORMAT_VERSION, ...settings };
      await writeFiles(folder, { [FILES.journal]: lineOf(header) });
    }
    attempt(`read ${printable(journal.path)}`, () => journal.load());
    const changed = datasets.find(({ name, sha256 }) => (journal.datasets.get(name)?.sha256 ?? sha256) !== sha256);
    if (changed) journal.refuse(`holds runs on a ${changed.name} with other contents. Rename the new file`);
    for (const dataset of datasets) if (!journal.datasets.has(dataset.name)) journal.add({ dataset });
    return journal;
  }

  add(entry: Entry): void {
    attempt(`write ${printable(this.path)}`, () => appendFileSync(this.path, lineOf(entry)));
    this.remember(entry);
  }

  private remember(entry: Entry): void {
    if ("run" in entry) this.runs.set(runKey(entry.run), entry.run);
    else this.datasets.set(entry.dataset.name, entry.dataset);
  }

  private load(): void {
    const bytes = readFileSync(this.path);
    const whole = bytes.subarray(0, bytes.lastIndexOf("\n") + 1);
    for (const [index, line] of whole.toString().trimEnd().split("\n").entries()) {
      try {
        if (index === 0) this.checkHeader(parse(line) as Header);
        else this.remember(parse(line) as Entry);
      } catch (error) {
        if (error instanceof TralsError) throw error;
        this.refuse(`is damaged at line ${index + 1}. Repair that line`);
      }
    }
    // A kill can leave part of a line, to which the next would be joined.
    if (whole.length < bytes.length) truncateSync(this.path, whole.length);
  }

  private checkHeader({ formatVersion, scale, seed }: Header): void {
    if (formatVersion !== FORMAT_VERSION) this.refuse("is from another version of trals. Continue with that version");
    if (scale === this.settings.scale && seed === this.settings.seed) return;
    this.refuse(printable(`holds runs of --scale ${scale} --seed ${seed}. Give those to continue them`));
  }

  private refuse(fault: string): never {
    throw new TralsError(`${printable(this.path)} ${fault}, remove it to start again, or choose another --out.`);
  }
}
