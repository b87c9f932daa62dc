// Runs trials, and files each run as it ends.

import { mkdirSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { decompose } from "../api/decompose";
import { generate } from "../api/generate";
import type { RunOptions } from "../api/types";
import { ITEM_BYTES } from "../base/dtype";
import { product, sum } from "../base/numbers";
import { attempt } from "../io/files/io";
import { checkFileSpace } from "../io/files/output";
import { withStagingPath } from "../io/files/staging";
import { temporaryName } from "../io/files/temporary";
import { PAPER_METHODS, SWEEPS, type MethodName, type Run } from "./cases";
import { sweepCost } from "./cost";
import type { Journal } from "./journal";
import type { Trial } from "./schedule";
import { slicePair } from "./slice";

export interface Status {
  /** The share of this invocation's work. */
  done: number;
  text: string;
  secondsLeft: number;
}

export interface Session {
  journal: Journal;
  /** Each dataset's path, by its name. */
  paths: ReadonlyMap<string, string>;
  options: RunOptions;
  onStatus?: (status: Status) => void;
}

function describeMachine({ threads, memory }: RunOptions): string {
  const processor = `${cpus()[0]?.model.trim() ?? "unknown processor"}, ${availableParallelism()} cores`;
  const flags = [threads && `--threads ${threads}`, memory && `--memory ${memory}`];
  return [processor, `Node ${process.version}`, ...flags].filter(Boolean).join(", ");
}

/** Starts the threads and lets the compilers optimise every method, so that no timed run pays for it. */
async function warmUp(options: RunOptions): Promise<void> {
  const problem = { ...options, rank: 6 };
  const tensor = await generate({ ...problem, shape: [64, 64, 64] });
  for (const method of PAPER_METHODS) await decompose(tensor, { ...problem, method, iterations: 4, trace: "exact" });
}

async function fit(
  tensor: string,
  { design, trial }: Trial,
  method: MethodName,
  { journal, options }: Session,
  onSweep: (sweep: number) => void,
): Promise<Run> {
  const seed = journal.settings.seed + trial;
  const ring = await decompose(tensor, {
    ...options,
    ...design.view,
    rank: design.rank,
    method,
    precision: "f64",
    seed,
    iterations: SWEEPS,
    trace: design.experiment === "a1" ? "auto" : "exact",
    onProgress: ({ iteration }) => onSweep(iteration),
    // The experiments run the paper's methods as they are listed, so advice to change them is of no use.
    onWarning: (message) =>
      /--damp|--method qr|a constant/.test(message) || options.onWarning?.(`${design.label}: ${message}`),
  });
  options.signal?.throwIfAborted(); // An aborted fit resolves, but with too few sweeps.
  const { trace } = ring.report;
  const { relativeError } = trace[SWEEPS - 1]; // Even if the ring is from a better sweep before it.
  const isPictured = design.dataset !== undefined && trial === 0 && method === "ne";
  return {
    experiment: design.experiment,
    case: design.label,
    trial,
    method,
    seed,
    machine: describeMachine(options),
    relativeError,
    trace: {
      relativeError: trace.map((entry) => entry.relativeError),
      exact: trace.map((entry) => entry.exact),
      seconds: trace.map((entry) => entry.seconds),
    },
    slice: isPictured ? await slicePair(tensor, ring, options) : undefined,
  };
}

/** A synthetic tensor lives in `scratch`, a folder, until the next replaces it. */
async function tensorFor({ design, trial }: Trial, scratch: string, session: Session): Promise<string> {
  const { dataset, shape, rank, planted } = design;
  if (dataset !== undefined) return session.paths.get(dataset)!;
  const out = join(scratch, "synthetic.npy");
  rmSync(out, { force: true }); // Replacing it would need room for both.
  await generate({ ...session.options, ...planted, shape, rank, seed: session.journal.settings.seed + trial, out });
  return out;
}

async function runInOrder(trials: readonly Trial[], scratch: string, session: Session): Promise<void> {
  const total = sum(trials.flatMap(({ design, methods }) => methods.map((method) => sweepCost(design, method))));
  const began = performance.now();
  let spent = 0;
  for (const each of trials) {
    const { design, trial } = each;
    const tensor = await tensorFor(each, scratch, session);
    for (const method of each.methods) {
      const cost = sweepCost(design, method);
      const text = `trial ${trial + 1}/${design.trials}, ${design.experiment} ${method}: ${design.label}`;
      const run = await fit(tensor, each, method, session, (sweep) => {
        const done = (spent + (cost * sweep) / SWEEPS) / total;
        session.onStatus?.({ done, text, secondsLeft: ((performance.now() - began) / 1000) * (1 / done - 1) });
      });
      session.journal.add({ run });
      spent += cost;
    }
  }
}

/** An abort rejects, with every finished run in the journal. */
export async function runTrials(trials: readonly Trial[], session: Session): Promise<void> {
  if (trials.length === 0) return;
  // What a kill leaves at a staging path is removed by the next process that asks for one beside the same name.
  await withStagingPath(join(tmpdir(), "reproduce"), async (scratch) => {
    attempt(`create ${temporaryName()}`, () => mkdirSync(scratch, { mode: 0o700 }));
    const largest = trials.reduce((most, { design }) => Math.max(most, design.dataset ? 0 : product(design.shape)), 0);
    const remedy = "Skip the largest tensors with --max-entries, free some space in TMPDIR";
    checkFileSpace(join(scratch, "synthetic.npy"), largest * ITEM_BYTES.float64, remedy);
    await warmUp(session.options);
    await runInOrder(trials, scratch, session);
  });
}
