// What `decompose` can check of its options before it has seen the tensor.

import { UsageError } from "../base/errors";
import { type Choices } from "../core/fit/plan";
import { isSearch } from "../core/completion/ranks";
import type { Capability } from "../core/objective/objective";
import { SOLVERS } from "../core/solvers/solvers";
import { NAMED_STARTS, STARTS } from "../core/starts/starts";
import type { DecomposeOptions } from "./fit-types";
import { markingOf } from "./masks";

/** Something that was asked for, with what it needs of the fit, and what it leaves the fit without. */
interface Feature {
  flag: string;
  needs?: readonly Capability[];
  lacks?: readonly Capability[];
}

const NEEDS: Record<Capability, string> = {
  "one process": "needs the whole tensor in one process",
  "every entry": "needs a tensor with no missing entries",
  passes: "needs sweeps that pass over the whole tensor, and know their true error",
};

const searchFlag = ({ maxError }: Choices): string => (maxError === undefined ? "--max-parameters" : "--max-error");

function featuresOf(choices: Choices, options: DecomposeOptions): Feature[] {
  const { method, init, fast, precision, relax = 1, damp, isMasked } = choices;
  const features: (Feature | false | undefined)[] = [
    options.mpi && { flag: "--mpi", lacks: ["one process"] },
    isMasked && { flag: options.known === undefined ? "--missing" : "--known", lacks: ["every entry"] },
    isSearch(choices) && { flag: searchFlag(choices), needs: ["one process", "passes"] },
    { flag: `--method ${method}`, ...SOLVERS[method] },
    { flag: `--init ${init}`, ...STARTS[init] },
    fast && { flag: "--fast", needs: ["passes"] },
    precision === "f32" && { flag: "--precision f32", needs: ["passes"] },
    relax !== 1 && { flag: "--relax", needs: ["passes"] },
    damp && { flag: "--damp", needs: ["passes"] },
  ];
  return features.filter((feature) => typeof feature === "object");
}

type Conflict = [first: string, second: string, reason: string];

/** A feature that needs what another lacks. */
function unmetNeeds(features: readonly Feature[]): Conflict[] {
  return features.flatMap((first, place) =>
    features
      .slice(place + 1)
      .flatMap((second) =>
        [first, second].flatMap(({ flag, needs = [] }, which) =>
          needs
            .filter((need) => [second, first][which].lacks?.includes(need))
            .map((need): Conflict => [first.flag, second.flag, `${flag} ${NEEDS[need]}`]),
        ),
      ),
  );
}

/** Options that ask for opposite things. */
function contradictions(choices: Choices, { rank }: DecomposeOptions): Conflict[] {
  const { maxError, maxParameters, init, iterations, restarts } = choices;
  const search = isSearch(choices) ? searchFlag(choices) : (false as const);
  const found: (Conflict | false | undefined)[] = [
    maxError !== undefined &&
      maxParameters !== undefined && ["--max-error", "--max-parameters", "only one can end the search"],
    search !== false && rank !== undefined && [search, "--rank", "it chooses the ranks itself"],
    search !== false && STARTS[init].find && [search, `--init ${init}`, "that start needs the ranks beforehand"],
    search !== false && iterations === 0 && [search, "--iterations 0", "it needs sweeps to compare ranks"],
    restarts > 1 && !STARTS[init].varies && ["--restarts", "--init", "every start would be the same"],
  ];
  return found.filter((conflict) => Array.isArray(conflict));
}

function checkCombinations(choices: Choices, options: DecomposeOptions): void {
  const [[first, second, reason] = []] = [
    ...unmetNeeds(featuresOf(choices, options)),
    ...contradictions(choices, options),
  ];
  if (first) throw new UsageError(`${first} cannot be combined with ${second}: ${reason}. Leave out one of them.`);
  if (choices.samples !== undefined && choices.method !== "sampled")
    throw new UsageError("--samples sets how many fibres --method sampled draws. Add that, or leave it out.");
  if (options.rank === undefined && !isSearch(choices) && choices.init !== "ring")
    throw new UsageError("No rank was given. Add one, such as --rank 5, or let trals choose with --max-error 0.1.");
}

export function choicesOf(options: DecomposeOptions): Choices {
  const { method = "auto", init = "gaussian", iterations = 20, seed = 0, restarts = 1 } = options;
  const { trace = "auto", precision = "auto", fast = false, damp = false } = options;
  const { maxError, maxParameters, samples, tol, relax, ridge } = options;
  const choices: Choices = {
    ...{ method, iterations, seed, restarts, trace, precision, fast, damp },
    ...{ maxError, maxParameters, samples, tol, relax, ridge },
    init: NAMED_STARTS.find((name) => name === init) ?? "ring",
    isMasked: markingOf(options) !== undefined,
  };
  checkCombinations(choices, options);
  return choices;
}
