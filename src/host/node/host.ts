import { channel } from "node:diagnostics_channel";
import { closeSync } from "node:fs";
import { clearTimeout, setTimeout } from "node:timers";
import { setImmediate } from "node:timers/promises";
import { TextDecoder, TextEncoder } from "node:util";
import { deserialize, serialize } from "node:v8";
import { readFully, writeFully } from "../../io/files/io";
import { checkTemporarySpace, openTemporary, temporaryName } from "../../io/files/temporary";
import type { Host } from "../../runtime/host";
import { group } from "../mpi/group";
import { compileKernels, isRevectorised } from "./compile";
import { availableMemory, availableThreads } from "./machine";
import { heapCapacity, memoryRefused, reserveMemory } from "./memory";
import { affordableWorkers, startWorker } from "./threads";

// Jest's jsdom hides these two, which the core uses.
if (!globalThis.TextEncoder) Object.assign(globalThis, { TextDecoder, TextEncoder });

/** For profiling. It is no part of the API. */
const jobs = channel("trals:job");

/** How long a reading of the machine holds, in milliseconds. Reading its files takes a third as long as a small fit. */
const READING_LIFE = 100;

function recent(read: () => number): () => number {
  let value = 0;
  let expiry = -Infinity;
  return () => {
    if (performance.now() < expiry) return value;
    expiry = performance.now() + READING_LIFE;
    return (value = read());
  };
}

export const nodeHost: Host = {
  compileKernels,
  isRevectorised,
  reserveMemory,
  heapCapacity,
  memoryRefused,
  availableMemory: recent(availableMemory),
  residentMemory: recent(() => process.memoryUsage.rss()),
  nextTurn: () => setImmediate(),
  later(action, milliseconds) {
    const timer = setTimeout(action, milliseconds).unref();
    return () => clearTimeout(timer);
  },
  onJob: (job) => jobs.publish(job),
  threads: {
    available: recent(availableThreads),
    mostWorkers: affordableWorkers,
    start: startWorker,
    serialize,
    deserialize,
  },
  files: {
    spill(bytes) {
      checkTemporarySpace(bytes, "A tensor that does not fit in memory");
      return { fd: openTemporary(), name: temporaryName() };
    },
    close: closeSync,
    read: readFully,
    write: writeFully,
  },
  group,
};
