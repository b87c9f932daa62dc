// The sizes and trial counts of the synthetic experiments (Yu and Li, sections 4.1 and 4.2), at each scale.

import { range } from "../base/numbers";
import type { Case, MethodName, Scale } from "./cases";

type Cube = [size: number, order: number, rank: number];

interface Sizes {
  timing: Cube[];
  convergence: Cube[];
  trials: number;
  /** The side of B-II's and B-III's tensors. */
  stabilitySize: number;
  stabilityTrials: number;
}

const cubes = (sizes: number[], order: number, rank: number): Cube[] => sizes.map((size) => [size, order, rank]);

const SIZES: Record<Scale, Sizes> = {
  paper: {
    timing: [...cubes([100, 200, 300, 400, 500], 3, 10), ...cubes([20, 30, 40, 50, 60], 5, 4)],
    convergence: [...cubes([300, 500], 3, 10), ...cubes([40, 60], 5, 5)],
    trials: 10,
    stabilitySize: 100,
    stabilityTrials: 100,
  },
  quick: {
    timing: [...cubes([60, 80, 100, 120], 3, 10), ...cubes([10, 12, 14, 16], 5, 4)],
    convergence: [...cubes([120], 3, 10), ...cubes([16], 5, 3)],
    trials: 2,
    stabilitySize: 30,
    stabilityTrials: 5,
  },
};

const NOISES = [1e-4, 1e-7, 1e-10];
/** `gaps` are the levels' distances from 1. */
const STABILITY = {
  b2: { kind: "collinear", symbol: "γ", gaps: [1e-4, 1e-7, 1e-10] },
  b3: { kind: "student", symbol: "θ", gaps: [1e-1, 1e-4, 1e-7] },
} as const;
const STABILITY_RANK = 5;

const WITH_ALS: MethodName[] = ["als", "ne"];
const WITH_QR: MethodName[] = ["ne", "qr", "qrne"];

const power = (size: number, order: number): string => `${size}${"⁰¹²³⁴⁵⁶⁷⁸⁹"[order]}`;

const cubeCase = ([size, order, rank]: Cube): Pick<Case, "label" | "shape" | "rank"> => ({
  label: `${power(size, order)}, rank ${rank}`,
  shape: range(order).map(() => size),
  rank,
});

/** Rows of equal noise, from the mildest case to the hardest. */
function stabilityGrid(experiment: "b2" | "b3", size: number, trials: number): Case[] {
  const { kind, symbol, gaps } = STABILITY[experiment];
  return NOISES.flatMap((noise) =>
    gaps.map((gap) => ({
      ...cubeCase([size, 3, STABILITY_RANK]),
      experiment,
      label: `${power(size, 3)}, ${symbol} = 1 − ${gap.toExponential()}, η = ${noise.toExponential()}`,
      methods: WITH_QR,
      trials,
      planted: { kind, level: 1 - gap, noise },
    })),
  );
}

export function syntheticCases(scale: Scale): Case[] {
  const { timing, convergence, trials, stabilitySize, stabilityTrials } = SIZES[scale];
  const gaussian = (experiment: Case["experiment"], sizes: Cube[], methods: MethodName[]): Case[] =>
    sizes.map((cube) => ({ experiment, ...cubeCase(cube), methods, trials }));
  // The claims on stability rest on the hardest case, so that one is always run at the paper's size.
  const stability = (experiment: "b2" | "b3"): Case[] => [
    ...stabilityGrid(experiment, stabilitySize, stabilityTrials),
    ...(scale === "quick" ? stabilityGrid(experiment, SIZES.paper.stabilitySize, stabilityTrials).slice(-1) : []),
  ];
  return [
    ...gaussian("a1", timing, WITH_ALS),
    ...gaussian("a2", convergence, WITH_ALS),
    ...gaussian("b1", convergence, WITH_QR),
    ...stability("b2"),
    ...stability("b3"),
  ];
}
