import type { Command } from "commander";
import type { RidgeTrial } from "../api/fit-types";
import { number } from "./flags";
import type { ProgressBar } from "./progress";
import { rounded } from "./terminal";

/** The flags that keep a ring's cores small. */
export const withPenaltyFlags = (command: Command): Command =>
  command
    .option("--ridge <L>", "weight of a penalty on the cores' size, or auto (default with missing entries)", number)
    .option("--damp", "keep the cores from cancelling, so that they survive rounding to float32");

export const showRidgeTrial =
  (bar: ProgressBar) =>
  ({ ridge, heldOutError }: RidgeTrial): void =>
    bar.update(undefined, `trying ridge ${rounded(ridge, 2)}, held-out error ${rounded(heldOutError)}`);
