// The choices of `--method`, each with what it needs and the memory that it takes.

import type { Workload } from "../contraction/stage";
import type { Capability } from "../objective/objective";
import { spectralOnGrid } from "../starts/spectral-grid";
import { together, treeFootprint, triangleFootprint, type FitFootprint } from "../sweeps/footprint";
import type { plainRoute } from "../sweeps/route";
import type { Updater } from "../sweeps/sweeps";
import { als } from "./als";
import { auto } from "./auto";
import { incomplete } from "./incomplete";
import { ne } from "./ne";
import { qr } from "./qr";
import { qrne } from "./qrne";
import { sampledFootprint, sampledRoute } from "./sampled";

export interface Solver extends Updater {
  needs?: readonly Capability[];
  lacks?: readonly Capability[];
  /** Beside what all sweeps take. */
  footprint: (dimensions: Workload, samples?: number) => FitFootprint;
  /** Whether it has no passes that float32 could speed up. */
  isFloat64Only?: boolean;
  /** Its own route, in place of plain sweeps of `method`. */
  route?: typeof plainRoute;
  /** Its own way to the spectral start, which is then its default. */
  spectralStart?: typeof spectralOnGrid;
}

const SOLVER_LIST = {
  auto: {
    name: "ne",
    method: auto,
    onKnown: incomplete,
    footprint: (sizes) => together(treeFootprint(sizes, "mttsp", "multi-ttm"), triangleFootprint(sizes)),
  },
  als: { name: "als", method: als, needs: ["one process"], isFloat64Only: true, footprint: triangleFootprint },
  ne: { name: "ne", method: ne, onKnown: incomplete, footprint: (sizes) => treeFootprint(sizes, "mttsp") },
  qr: {
    name: "qr",
    method: qr,
    footprint: (sizes) => together(treeFootprint(sizes, "multi-ttm"), triangleFootprint(sizes)),
  },
  qrne: { name: "qrne", method: qrne, footprint: (sizes) => treeFootprint(sizes, "multi-ttm") },
  sampled: {
    name: "sampled",
    method: auto,
    route: sampledRoute,
    // Sampled sweeps stall from Gaussian cores more often than plain ones do, and this start needs no pass.
    spectralStart: spectralOnGrid,
    needs: ["one process", "every entry"],
    lacks: ["passes"],
    isFloat64Only: true,
    footprint: sampledFootprint,
  },
} satisfies Record<string, Solver>;

export type SolverName = keyof typeof SOLVER_LIST;

export const SOLVERS: Record<SolverName, Solver> = SOLVER_LIST;
