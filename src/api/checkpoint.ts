import { deserialize, serialize } from "node:v8";
import { realNumber } from "./checks";
import type { DecomposeOptions, Decomposition } from "./fit-types";

const DEFAULT_SECONDS = 120;

/** A function to call after each sweep. Whenever `checkpointSeconds` have passed, it hands the fit to `onCheckpoint`. */
export function checkpointer({
  onCheckpoint,
  checkpointSeconds,
}: DecomposeOptions): (soFar: () => Decomposition) => void {
  const seconds = realNumber("--checkpoint-seconds", checkpointSeconds, "a number from 0", (value) => value >= 0, 600);
  let last = performance.now();
  return (soFar) => {
    if (!onCheckpoint || performance.now() - last < 1000 * (seconds ?? DEFAULT_SECONDS)) return;
    onCheckpoint(deserialize(serialize(soFar())) as Decomposition); // A copy, since the fit goes on with its own.
    last = performance.now();
  };
}
