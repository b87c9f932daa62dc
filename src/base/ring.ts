import type { Dtype, Order } from "./dtype";
import { range, sum } from "./numbers";

/** Core n of a ring, R[n] × I[n] × R[n+1], in C order. */
export interface Core {
  data: Float64Array;
  shape: [number, number, number];
}

/** How the tensor that a ring fits was taken from its source: `crop` first, then `reshape`. */
export interface View {
  sourceShape?: number[];
  /** NumPy slices, such as `0:10,:,5`. */
  crop?: string;
  reshape?: number[];
  reshapeOrder?: Order;
}

/** The array that a ring was fitted to. */
export interface Origin {
  /** Its file's path, as it was given. */
  input?: string;
  key?: string;
}

/** A ring's report.json. Rings made elsewhere may have none, or only some fields. */
export interface StoredReport extends View, Origin {
  formatVersion?: number;
  shape?: number[];
  ranks?: number[];
  method?: string;
  relativeError?: number | null;
  /** Of a .trz file: the dtype of the tensor that was compressed. */
  sourceDtype?: Dtype;
}

export interface Ring {
  cores: Core[];
  report?: StoredReport;
}

/** A ring's sizes: I[n] and R[n]. */
export interface Dimensions {
  shape: readonly number[];
  ranks: readonly number[];
}

export const FORMAT_VERSION = 1;

export const shapeOf = (cores: readonly { shape: readonly number[] }[]): number[] => cores.map(({ shape }) => shape[1]);

export const ranksOf = (cores: readonly { shape: readonly number[] }[]): number[] => cores.map(({ shape }) => shape[0]);

export const parametersOf = (cores: readonly Core[]): number => sum(cores.map(({ data }) => data.length));

/** The entries of each core of a ring. */
export const coreSizes = (shape: readonly number[], ranks: readonly number[]): number[] =>
  shape.map((size, n) => ranks[n] * size * ranks[(n + 1) % shape.length]);

/** `count` modes in ring order. */
export const modesFrom = (first: number, count: number, order: number): number[] =>
  range(count).map((step) => (first + step) % order);
