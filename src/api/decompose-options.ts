// What `decompose` can check of its options before it has seen the tensor.

import { UsageError } from "../base/errors";
import type { Choices } from "../core/fit/plan";
import { NAMED_STARTS } from "../core/starts/starts";
import type { DecomposeOptions } from "./fit-types";
import { markingOf } from "./masks";

function checkCombinations(
  { method, init, fast, restarts, precision, maxError, maxParameters, tol, iterations, ridge }: Choices,
  maskFlag: string | undefined,
  options: DecomposeOptions,
): void {
  const searches = (maxError ?? maxParameters) !== undefined;
  const search = maxError === undefined ? "--max-parameters" : "--max-error";
  const isComputed = init === "svd" || init === "spectral";
  const isSampled = method === "sampled";
  // A penalty runs on the list of known entries, as a fit with holes does.
  const listing = maskFlag ?? (ridge ? "--ridge" : "");
  const because = (ofHoles: string): string => (maskFlag ? ofHoles : "the penalty has a solver of its own");
  const mpi = Boolean(options.mpi);
  const conflicts: [boolean, string, string, string][] = [
    [
      mpi && (fast || searches),
      "--mpi",
      fast ? "--fast" : search,
      "it compresses the tensor by SVDs that need all of it",
    ],
    [mpi && isComputed, "--mpi", `--init ${init}`, "its SVDs need the whole tensor in one process"],
    [mpi && isSampled, "--mpi", "--method sampled", "its fibres run through the parts of several processes"],
    [mpi && method === "als", "--mpi", "--method als", "every process would factor the whole subchain"],
    [mpi && listing !== "", "--mpi", listing, "its solver runs on a list of entries that one process holds"],
    [maxError !== undefined && maxParameters !== undefined, search, "--max-parameters", "only one can end the search"],
    [searches && options.rank !== undefined, search, "--rank", "it chooses the ranks itself"],
    [searches && fast, search, "--fast", "it already compresses the tensor where that helps"],
    [searches && restarts > 1, search, "--restarts", "it grows one ring from warm starts"],
    [searches && isComputed, search, `--init ${init}`, "that start needs the ranks beforehand"],
    [searches && tol !== undefined, search, "--tol", "its search decides when to stop"],
    [searches && iterations === 0, search, "--iterations 0", "it needs sweeps to compare ranks"],
    [searches && listing !== "", search, listing, because("the error on known entries alone would reward overfitting")],
    [searches && isSampled, search, "--method sampled", "it compares ranks by errors that sampling would blur"],
    [isSampled && fast, "--method sampled", "--fast", "they are two ways to avoid the same passes"],
    [isSampled && precision === "f32", "--method sampled", "--precision f32", "its sweeps make no pass to speed up"],
    [
      isSampled && (options.relax ?? 1) !== 1,
      "--method sampled",
      "--relax",
      "a longer step would magnify the samples' noise",
    ],
    [isSampled && Boolean(options.damp), "--method sampled", "--damp", "the damping needs each sweep's true error"],
    [restarts > 1 && (init === "svd" || init === "ring"), "--restarts", "--init", "every start would be the same"],
    [listing !== "" && fast, listing, "--fast", because("compression needs every entry")],
    [listing !== "" && isComputed, listing, `--init ${init}`, because("an SVD needs every entry")],
    [listing !== "" && precision === "f32", listing, "--precision f32", "its passes run in float64 only"],
    [
      listing !== "" && method !== "auto" && method !== "ne",
      listing,
      `--method ${method}`,
      because("with holes, each slice has its own normal equations"),
    ],
  ];
  const [, first, second, reason] = conflicts.find(([applies]) => applies) ?? [];
  if (first) throw new UsageError(`${first} cannot be combined with ${second}: ${reason}. Leave out one of them.`);
  if (options.samples !== undefined && !isSampled)
    throw new UsageError("--samples sets how many fibres --method sampled draws. Add that, or leave it out.");
  if (options.rank === undefined && !searches && init !== "ring") {
    throw new UsageError("No rank was given. Add one, such as --rank 5, or let trals choose with --max-error 0.1.");
  }
}

export function choicesOf(options: DecomposeOptions): Choices {
  const { method = "auto", iterations = 20, seed = 0, restarts = 1, trace = "auto", precision = "auto" } = options;
  const {
    init = "gaussian",
    fast = false,
    damp = false,
    maxError,
    maxParameters,
    samples,
    tol,
    relax,
    ridge,
  } = options;
  const marking = markingOf(options);
  const choices: Choices = {
    ...{
      method,
      iterations,
      seed,
      restarts,
      trace,
      precision,
      fast,
      damp,
      maxError,
      maxParameters,
      samples,
      tol,
      relax,
      ridge,
    },
    init: NAMED_STARTS.find((name) => name === init) ?? "ring",
    isMasked: marking !== undefined,
  };
  checkCombinations(choices, typeof marking === "number" ? "--missing" : marking?.flag, options);
  return choices;
}
