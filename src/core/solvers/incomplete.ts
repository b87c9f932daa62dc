// ALS over the known entries only, with a penalty on the cores' size. Each slice of a core then has its own normal
// matrix, and forming them all would cost R² passes. Conjugate gradients need just their products with a vector, and the
// normal matrix of the complete tensor preconditions them so well that one step often suffices.

import { rankProduct } from "../../base/limits";
import { sum } from "../../base/numbers";
import { coreSizes, type Dimensions } from "../../base/ring";
import type { Footprint } from "../../runtime/budget";
import { totalsEntries } from "../contraction/totals";
import { ofEntries } from "../sweeps/footprint";
import type { Updates } from "../contraction/tree";
import { blindStep, conjugateGradients, type Equations } from "../linalg/conjugate-gradients";
import { label } from "../linalg/labelled";
import { multiply } from "../linalg/multiply";
import { factorSymmetric, solveMinimumNorm } from "../linalg/solve";
import { empty, identity, sizeOf, transpose, valuesOf, type Tensor } from "../linalg/tensor";
import { addScaled, squaredNorm } from "../linalg/vector";
import { balance } from "../ring/balance";
import { allBut, setCore, unknownsOf, zeroSlices, type Chain } from "../ring/chain";
import { isLongMode, tileBytes } from "../ring/entry-list";
import { gramTensor, normalMatrix } from "../ring/gram";
import { listedMttsp } from "../ring/listed-residual";
import { designFactor, triangularEntries } from "../ring/triangular-chain";
import { scope } from "../../runtime/heap";
import { isPenalised, type Objective } from "../objective/objective";
import { stepPast, type Update } from "../sweeps/update";
import { shifted, stacked, weightOf } from "../objective/penalty";

/** Passes over a tensor whose entries times a slice's unknowns are no more than this are quick. */
const QUICK_PASS = 2e7;
/** The share of an update's possible gain that may be left: with quick passes and no penalty, with one, and otherwise. */
const [FULL, FINE, ROUGH] = [1e-16, 1e-3, 1e-2];
/** The same for the penalised core of a long mode, from this many entries up: its small slices are slow to converge. */
const LOOSE = 0.1;
const LARGE_CORE = 5e4;
/** The share by which a blind step's gain may miss what it should be. */
const SLACK = 0.1;
/** The largest condition number of a normal matrix, or else of its triangular factor, that is inverted. */
const WORST = 1e12;

/** Multiplies by the inverse of S + shift·I, for the normal matrix S that the other cores give on a complete tensor. */
function preconditionerOf(others: readonly Chain[], s: Tensor, shift: number, isLong: boolean): (b: Tensor) => Tensor {
  const solver = factorSymmetric(shifted(s, shift));
  if (solver.condition <= WORST) {
    // For very many columns, one product is quicker than two substitutions.
    const inverse = isLong && solver.condition <= Math.sqrt(WORST) && solver.solve(identity(s.shape[0]));
    return (b) => (inverse ? multiply(inverse, b) : solver.solve(b));
  }
  const r = stacked(designFactor(others), Math.sqrt(shift));
  const inverse = solveMinimumNorm(r, identity(r.shape[0]), 1 / WORST);
  return (b) => multiply(inverse, multiply(transpose(inverse), b));
}

/** (AᵀA + weight·I)·g = Aᵀx for each slice of core n, with the rows of A that it has entries for. */
function equationsOf(objective: Objective, cores: readonly Chain[], n: number): Equations & { weight: number } {
  const { entries } = objective.known!;
  const others = allBut(cores, n);
  const s = normalMatrix(others.map((core) => gramTensor(core)));
  const share = entries.count / sizeOf(objective.x);
  const weight = weightOf(objective.penalties, s, share);
  const probe = label(empty(cores[n].shape), cores[n].labels);
  const isQuick = sizeOf(objective.x) * probe.shape[0] * probe.shape[2] <= QUICK_PASS;
  const isLong = isLongMode(objective.x, probe.shape[1]) && sizeOf(probe) >= LARGE_CORE;
  return {
    async apply(direction) {
      setCore(probe, direction);
      const { product } = await listedMttsp(entries, cores.with(n, probe), n, true);
      addScaled(product, -weight, direction);
      return product;
    },
    precondition: preconditionerOf(others, s, weight / share, isLong),
    weight,
    tolerance: isLong && weight > 0 ? LOOSE : !isQuick ? ROUGH : weight > 0 ? FINE : FULL,
  };
}

/**
 * The pass that begins an update also measures the update before, so each is yielded one pass late. Where one step has
 * solved a core, its later updates repeat that step's lengths without a second pass, for as long as they gain what they should.
 */
export async function* incomplete(
  objective: Objective,
  cores: readonly Chain[],
  { first, count }: Updates,
): AsyncGenerator<Update> {
  const { entries, empties } = objective.known!;
  const trusted: (Float64Array | undefined)[] = [];
  let promise: { mode: number; squares: number; slack: number } | undefined;
  for (let done = 0; ; done++) {
    using _ = scope();
    const n = (first + done) % cores.length;
    let start = await listedMttsp(entries, cores, n);
    const { squares } = start;
    if (promise && !(Math.abs(squares - promise.squares) <= promise.slack)) trusted[promise.mode] = undefined;
    if (done > 0) yield { method: "ne", estimate: () => ({ squared: squares, noise: 0 }) };
    if (done === count) return;

    let factor = objective.relaxation?.factor ?? 1;
    if (!(squares <= objective.squaredNorm)) {
      factor = 1;
      valuesOf(cores[n]).fill(0); // A better start, and the one that leads to the least norm.
      start = await listedMttsp(entries, cores, n);
    }
    const equations = equationsOf(objective, cores, n);
    const { weight } = equations;
    const [g, residual, lengths] = [unknownsOf(cores[n]), start.product, trusted[n]];
    addScaled(residual, -weight, g);
    if (lengths) {
      const value = start.squares + weight * squaredNorm(g);
      const relaxed = lengths.map((length) => factor * length);
      const gain = (2 - factor) * blindStep(g, residual, equations, relaxed);
      promise = { mode: n, squares: value - gain - weight * squaredNorm(g), slack: SLACK * gain };
    } else {
      const sufficient = await conjugateGradients(g, residual, equations);
      [trusted[n], promise] = [equations.tolerance === ROUGH ? sufficient : undefined, undefined];
      stepPast(cores[n], g, factor);
    }
    setCore(cores[n], g);
    if (n < cores.length - 1) continue;
    if (isPenalised(objective)) balance(cores); // The penalty depends on the gauge.
    zeroSlices(cores, empties);
  }
}

/** Lists of entries, their totals, and the preconditioner. */
export function listFootprint(dimensions: Dimensions): Footprint {
  const { shape, ranks } = dimensions;
  const cores = coreSizes(shape, ranks);
  const totals = Math.min(totalsEntries(), 16 * Math.max(...cores));
  const preconditioner = triangularEntries(rankProduct(ranks), shape.length);
  return ofEntries(totals + 8 * sum(cores) + preconditioner, tileBytes(dimensions) / 8);
}
