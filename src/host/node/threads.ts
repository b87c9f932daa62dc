import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { orUndefined } from "../../base/calls";
import { packageFolder } from "../../io/files/bundling";
import { MIB } from "../../runtime/heap";
import type { Threads } from "../../runtime/host";
import { heapCapacity } from "./memory";
import { addressesLeft, dataLeft, descriptorsLeft } from "./ulimits";

/** What one worker takes of each `ulimit`, by measurement, and what is kept back for the rest of the process. */
const IS_NEW_NODE = parseInt(process.versions.node) > 24;
const ADDRESSES = { each: (IS_NEW_NODE ? 420 : 160) * MIB, kept: 384 * MIB };
const DATA = { each: (IS_NEW_NODE ? 96 : 40) * MIB, kept: 64 * MIB };
const DESCRIPTORS = { each: 6, kept: 12 };

/** How many workers the `ulimit`s leave room for. */
export function affordableWorkers(): number {
  const within = (left: number, { each, kept }: typeof DATA): number => Math.max(Math.floor((left - kept) / each), 0);
  return Math.min(
    within(addressesLeft(), ADDRESSES),
    within(dataLeft() - heapCapacity(), DATA),
    within(descriptorsLeft(), DESCRIPTORS),
  );
}

export const startWorker: Threads["start"] = (workerData, onDeath) => {
  const file = join(packageFolder(), "dist/host/node/worker.js");
  // V8 would reserve 512M of addresses for each worker's JavaScript code.
  const resourceLimits = { maxYoungGenerationSizeMb: 3, codeRangeSizeMb: 16 };
  return orUndefined(() => {
    const worker = new Worker(file, { workerData, resourceLimits, execArgv: [] });
    worker.on("error", (error) => onDeath(error.message));
    worker.on("exit", (code) => onDeath(`it exited with status ${code}`)).unref();
    return () => worker.removeAllListeners("exit").terminate();
  });
};
