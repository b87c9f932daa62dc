import { basename } from "node:path";
import type { Decomposition } from "../api/fit-types";
import { printable } from "../base/text";
import { discard } from "../io/files/stale";
import { isStream } from "../io/files/output";
import { sameFile, statInput } from "../io/files/paths";
import { labelledSibling, spareSibling } from "../io/files/siblings";
import { checkedRing, placeRing } from "../io/rings/place-ring";
import { describeRing } from "../io/rings/ring-file";
import type { Context } from "./command";
import { warn } from "./terminal";

const LABEL = "checkpoint";

/** Whether `ring` is what a killed run with this `out` left. */
async function isCheckpointOf(out: string, ring: string): Promise<boolean> {
  const number = Number(new RegExp(`\\.${LABEL}-(\\d+)`).exec(basename(ring))?.[1] ?? 1);
  if (!sameFile(statInput(ring), statInput(labelledSibling(out, LABEL, number)))) return false;
  const { report } = (await describeRing(ring).catch(() => undefined)) ?? {};
  return (report as Partial<Decomposition["report"]> | undefined)?.stopReason === "interrupted";
}

/** Keeps a fit's last whole sweep beside `out`. Another run's checkpoint is replaced only by one that continues from it. */
export class Checkpoints {
  private writing?: Promise<void>;
  private hasFailed = false;

  private constructor(
    private readonly out: string,
    private readonly note: Context["note"],
    private path?: string,
  ) {}

  /** A pipe or a device gets none. */
  static async beside(out: string, start: string | undefined, note: Context["note"]): Promise<Checkpoints | undefined> {
    if (isStream(out)) return undefined;
    if (start !== undefined && (await isCheckpointOf(out, start))) return new Checkpoints(out, note, start);
    const left = labelledSibling(out, LABEL);
    if (await isCheckpointOf(out, left))
      warn(`${printable(left)} holds an unfinished fit. Continue from it with --init, or remove it.`);
    return new Checkpoints(out, note);
  }

  /** Starts a write, which goes on beside the fit, unless the last one still does. */
  save(soFar: Decomposition): void {
    this.writing ??= this.write(soFar)
      .catch((error: Error) => {
        if (!this.hasFailed) warn(`The fit goes on without a checkpoint. ${error.message}`);
        this.hasFailed = true;
      })
      .finally(() => (this.writing = undefined));
  }

  async settled(): Promise<void> {
    await this.writing;
  }

  /** For when the result is safe. */
  remove(): void {
    if (this.path !== undefined) discard(this.path);
  }

  private async write(soFar: Decomposition): Promise<void> {
    const path = this.path ?? spareSibling(this.out, LABEL);
    await placeRing(path, checkedRing(soFar, path));
    if (this.path === undefined) this.note(`if this run is killed, continue it with --init ${printable(path)}`);
    this.path = path;
  }
}
