import { deserialize, serialize } from "node:v8";
import type { DecomposeOptions, Decomposition } from "./fit-types";

const DEFAULT_SECONDS = 120;

/** A function to call after each sweep. Whenever `checkpointSeconds` have passed, it hands the fit to `onCheckpoint`. */
export function checkpointer({
  onCheckpoint,
  checkpointSeconds = DEFAULT_SECONDS,
}: DecomposeOptions): (soFar: () => Decomposition) => void {
  let last = performance.now();
  return (soFar) => {
    if (!onCheckpoint || performance.now() - last < 1000 * checkpointSeconds) return;
    onCheckpoint(deserialize(serialize(soFar())) as Decomposition); // A copy, since the fit goes on with its own.
    last = performance.now();
  };
}
