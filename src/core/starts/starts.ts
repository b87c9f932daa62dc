// The choices of `--init`.

import type { Core, Dimensions } from "../../base/ring";
import type { Footprint } from "../../runtime/budget";
import type { Capability, Objective } from "../objective/objective";
import { spectralFootprint, spectralStart } from "./spectral";
import { trSvd, trSvdFootprint } from "./tr-svd";

export interface Start {
  /** Computes the cores from a complete tensor. Without it, they are Gaussian or the user's. */
  find?: (objective: Objective, dimensions: Dimensions, seed: number, restart: number) => Promise<Core[]>;
  footprint?: (dimensions: Dimensions) => Footprint;
  needs?: readonly Capability[];
  /** Whether each restart gets other cores. */
  varies: boolean;
  /** Whether the cores may lie on a saddle, even if their design matrices are regular. */
  maySaddle?: boolean;
}

const START_LIST = {
  gaussian: { varies: true },
  svd: { find: trSvd, footprint: trSvdFootprint, needs: ["one process"], varies: false, maySaddle: true },
  spectral: { find: spectralStart, footprint: spectralFootprint, needs: ["one process"], varies: true },
  ring: { varies: false },
} satisfies Record<string, Start>;

export type StartName = keyof typeof START_LIST;

export const STARTS: Record<StartName, Start> = START_LIST;

/** The starts that are asked for by name. Anything else is a ring of the user's. */
export const NAMED_STARTS = Object.keys(STARTS).filter((name) => name !== "ring") as StartName[];
