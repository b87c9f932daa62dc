// The module's exports; src/runtime/kernels.ts gives their types to the host. The host owns all memory.

export { eliminateRows } from "./cholesky";
export { decode, move, swapBytes } from "./copy";
export { multiplyFibreSlices } from "./design";
export { addDoubleProduct } from "./double-double";
export { divideByProbabilities, pickIndices, tallyOffsets } from "./draw";
export { countOutside, encode } from "./encode";
export { gatherFibres } from "./gather";
export { contract, exerciseMicrokernel } from "./gemm";
export { useTile } from "./gemm/microkernel";
export { useWorkspace, workspaceBytes } from "./gemm/workspace";
export { factorPivotedQr, factorQr, formQ, formR, qrScratchEntries } from "./householder";
export { summarizeShorts } from "./integers";
export { orthogonalizeRows } from "./jacobi";
export {
  blankEqual,
  copyKnown,
  findFaults,
  flagNonZero,
  markMissing,
  measureDifference,
  summarize,
  swapKnown,
} from "./known";
export { fillGaussian, fillSigns, fillStratified } from "./random";
export { multiplySlices } from "./slices";
export { keepDrawn, listKnown, visitResiduals } from "./sparse";
export { solveLower } from "./triangular";
export { addColumnDots, addColumnSquares, addWeighted, axpy, dot, fill, scale } from "./vector";
