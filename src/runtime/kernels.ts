import { DTYPES, type Dtype } from "../base/dtype";
import { host } from "./host";

/** A byte offset in the shared memory. */
type Address = number;

/** The exports of assembly/index.ts, where each has its contract. */
// prettier-ignore
export interface Kernels {
  useTile(isRevectorised: boolean): void;
  workspaceBytes(): number;
  useWorkspace(address: Address): void;
  exerciseMicrokernel(repeats: number): number;
  contract(
    single: boolean, m: number, n: number, k: number,
    alpha: number, a: Address, aRows: Address, aColumns: Address,
    dtype: number, scale: number, b: Address, bRows: Address, bColumns: Address,
    accumulate: boolean, c: Address, cRows: Address,
  ): void;
  multiplySlices(
    count: number, rows: number, running: Address,
    left: number, size: number, right: number, core: Address,
    indices: Address, divisor: number, out: Address,
  ): void;
  multiplyFibreSlices(
    count: number, offsets: Address, length: number, factors: Address, scratch: Address, ld: number, out: Address,
  ): void;
  addDoubleProduct(m: number, n: number, k: number, a: Address, b: Address, c: Address): void;

  qrScratchEntries(m: number, n: number): number;
  factorQr(m: number, n: number, a: Address, tau: Address, scratch: Address): void;
  factorPivotedQr(m: number, n: number, a: Address, tau: Address, tolerance: number, scratch: Address): number;
  formQ(m: number, k: number, a: Address, tau: Address, q: Address, scratch: Address): void;
  formR(m: number, n: number, k: number, a: Address, r: Address): void;
  eliminateRows(n: number, s: Address, first: number, count: number): 0 | 1;
  solveLower(n: number, l: Address, rsL: number, csL: number, columns: number, b: Address, ldB: number): void;
  orthogonalizeRows(m: number, n: number, a: Address, u: Address): void;

  dot(n: number, x: Address, y: Address): number;
  axpy(n: number, alpha: number, x: Address, y: Address): void;
  fill(n: number, value: number, x: Address): void;
  scale(n: number, alpha: number, x: Address): void;
  addWeighted(outer: number, length: number, inner: number, weights: Address, x: Address, y: Address): void;
  addColumnDots(rows: number, columns: number, x: Address, y: Address, sums: Address): void;
  addColumnSquares(rows: number, columns: number, weights: Address, x: Address, sums: Address): void;

  decode(count: number, to: Address, toLayout: Address, dtype: number, from: Address, fromLayout: Address, scale: number): void;
  move(count: number, to: Address, toLayout: Address, bytes: number, from: Address, fromLayout: Address): void;
  encode(count: number, dtype: number, to: Address, from: Address): void;
  countOutside(n: number, x: Address, low: number, high: number): number;
  gatherFibres(
    count: number, offsets: Address, origin: number,
    length: number, stride: number, bytes: number, x: Address, out: Address,
  ): void;
  swapBytes(count: number, bytes: number, x: Address): void;

  copyKnown(n: number, x: Address, y: Address): void;
  markMissing(n: number, mask: Address, x: Address): void;
  blankEqual(n: number, value: number, x: Address): void;
  swapKnown(n: number, x: Address): void;
  flagNonZero(n: number, x: Address, invert: boolean, flags: Address): void;
  measureDifference(n: number, x: Address, y: Address, out: Address): void;
  summarize(n: number, x: Address, out: Address): void;
  summarizeShorts(n: number, dtype: number, x: Address, out: Address): void;
  findFaults(n: number, x: Address, nanToo: boolean, out: Address): void;
  listKnown(
    rows: number, columns: number, x: Address,
    rowKeys: Address, columnKeys: Address, low: number, high: number,
    quads: Address, indices: Address, values: Address, out: Address,
  ): void;
  keepDrawn(rows: number, columns: number, x: Address, rowKeys: Address, columnKeys: Address, low: number, high: number): void;
  visitResiduals(
    rows: number, width: number, u: Address, v: Address,
    quads: Address, indices: Address, values: Address,
    uGradient: Address, vGradient: Address, out: Address,
  ): void;

  fillGaussian(count: number, out: Address, seed: number, purpose: number, substream: number, first: number): void;
  fillStratified(count: number, out: Address, seed: number, purpose: number, substream: number): void;
  fillSigns(count: number, out: Address, seed: number, purpose: number, substream: number): void;
  pickIndices(count: number, draws: Address, size: number, stride: number, edges: Address, offsets: Address): void;
  divideByProbabilities(count: number, offsets: Address, size: number, stride: number, edges: Address, weights: Address): void;
  tallyOffsets(count: number, offsets: Address, shares: Address): number;
}

/** This thread's instance, once `instantiateKernels` has run. */
export let kernels: Kernels;

export const dtypeCode = (dtype: Dtype): number => DTYPES.indexOf(dtype);

export function instantiateKernels(module: WebAssembly.Module, memory: WebAssembly.Memory): void {
  kernels = new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Kernels;
  kernels.useTile(host.isRevectorised());
}

/** Drops the instance, and with it its hold on the memory. */
export function releaseKernels(): void {
  kernels = undefined as never;
}
