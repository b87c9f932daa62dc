// The WebAssembly memory that all threads share.
//
// On Linux and macOS its pages cost nothing until they are touched, so it has its whole size from the start. Windows,
// `ulimit -d` and strict overcommit charge for every page at once, so there it grows as it is needed. A shared memory
// never moves, so growth leaves no view stale.

import { orUndefined } from "../../base/calls";
import { OutOfMemory } from "../../base/errors";
import { clamp, roundUp } from "../../base/numbers";
import { formatBytes } from "../../base/text";
import { HEAP_BYTES, MIB, PAGE_BYTES, STEP_BYTES } from "../../runtime/heap";
import { addressesLeft, dataLeft, ulimit } from "./ulimits";

const GIB = 2 ** 30;
/** The addresses that V8 reserves for any memory, so that a stray access traps and needs no check. */
const GUARDED_BYTES = 10 * GIB;

let capacity: number | undefined;

/** The most that the memory may take: under a `ulimit`, half of what is left, since Node and the workers need room too. */
export const heapCapacity = (): number =>
  (capacity ??= clamp(roundUp(Math.min(addressesLeft(), dataLeft()) / 2, MIB), STEP_BYTES, HEAP_BYTES));

/** What keeps the memory from having `bytes`, and the remedy. */
export function memoryRefused(bytes: number): OutOfMemory {
  const [flag] = (["d", "v"] as const).filter((each) => ulimit(each) < Infinity).sort((a, b) => ulimit(a) - ulimit(b));
  const limit = flag ? `\`ulimit -${flag}\`, at ${formatBytes(ulimit(flag))},` : "the system";
  const remedy = flag ? "Raise that limit" : "Close other programs, add swap space";
  return new OutOfMemory(
    `This run needs ${formatBytes(bytes)} for WebAssembly, more than ${limit} leaves it. ${remedy}, or lower the rank.`,
  );
}

function tryMemory(bytes: number): WebAssembly.Memory | undefined {
  const pages = { initial: bytes / PAGE_BYTES, maximum: heapCapacity() / PAGE_BYTES };
  return orUndefined(() => new WebAssembly.Memory({ ...pages, shared: true }));
}

export function reserveMemory(): WebAssembly.Memory {
  const isChargedAtOnce = process.platform === "win32" || ulimit("d") < Infinity;
  const memory = (isChargedAtOnce ? undefined : tryMemory(heapCapacity())) ?? tryMemory(STEP_BYTES);
  if (memory) return memory;
  if (dataLeft() < 2 * STEP_BYTES) throw memoryRefused(STEP_BYTES);
  const enough = ulimit("v") < Infinity ? ulimit("v") - addressesLeft() + GUARDED_BYTES + 256 * MIB : 12 * GIB;
  throw new OutOfMemory(
    `WebAssembly could not reserve its addresses. Raise \`ulimit -v\` to ${Math.ceil(enough / GIB)}G; --memory bounds what is ` +
      "really used. Or set NODE_OPTIONS=--disable-wasm-trap-handler (Node 20.15 or later), which needs far fewer, but is slower.",
  );
}
