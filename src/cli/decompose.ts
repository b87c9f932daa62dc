import type { Command } from "commander";
import { deadlineAfter } from "../api/deadline";
import { decompose } from "../api/decompose";
import { choicesOf } from "../api/decompose-options";
import type { DecomposeOptions, Decomposition, Progress, Report } from "../api/fit-types";
import { TralsError, UsageError } from "../base/errors";
import { checkFileTarget, checkSeparate, writeOutput } from "../io/files/output";
import { checkRingTarget, keepRing } from "../io/rings/ring-file";
import { Checkpoints } from "./checkpoints";
import { speedAdvice, summary } from "./decompose-summary";
import { number, numbers, TENSOR_HELP, withExamples, withLimitFlags, withViewFlags } from "./flags";
import { maskPaths, withReadFlags } from "./mask-flags";
import { isFirstProcess, withMpiFlag } from "./mpi";
import { stemOf, titleOf } from "./names";
import { showRidgeTrial, withPenaltyFlags } from "./penalty-flags";
import { progressBar, type ProgressBar } from "./progress";
import { fittedAt, warnIfAnother } from "./replaced";
import { besideOutput, note, rounded, show, warn, withOutputFlags, type OutputFlags } from "./terminal";
import { showUnpacking } from "./unpacking";

interface Flags extends DecomposeOptions, OutputFlags {
  out?: string;
  plot?: string;
}

function showProgress(bar: ProgressBar): (progress: Progress) => void {
  return ({ iteration, iterations, restart, restarts, relativeError, ranks, stage, seconds }) => {
    const start = restarts > 1 ? `start ${restart + 1}/${restarts}, ` : "";
    const sweep = `sweep ${iteration}${iterations ? `/${iterations}` : ""}${stage ? ` (${stage})` : ""}`;
    const text = `${start}${sweep}, ${ranks ? `ranks ${ranks.join(",")}, ` : ""}error ${rounded(relativeError)}`;
    if (iterations === undefined) return bar.update(undefined, text);
    const done = (restart + iteration / iterations) / restarts;
    bar.update(done, text, (seconds / iteration) * iterations * restarts * (1 - done));
  };
}

async function fitWithProgress(
  tensor: string,
  flags: Flags,
  signal: AbortSignal,
  checkpoints?: Checkpoints,
): Promise<Decomposition> {
  using bar = progressBar(flags, "reading the tensor");
  return await decompose(tensor, {
    ...flags,
    signal,
    onWarning: warn,
    onUnpack: showUnpacking(bar),
    onProgress: showProgress(bar),
    onRidgeTrial: showRidgeTrial(bar),
    onCheckpoint: checkpoints && ((soFar) => checkpoints.save(soFar)),
  }).finally(() => checkpoints?.settled());
}

async function writePlot(path: string, { trace }: Report, title: string, signal: AbortSignal): Promise<void> {
  const { tracePlot } = await import("../paper/plot/trace.js");
  using deadline = deadlineAfter(signal);
  try {
    await writeOutput(path, (write) => write(Buffer.from(tracePlot(trace, title))), deadline.signal);
  } catch (error) {
    if (error !== signal.reason) throw error;
    warn("The plot was not written, since nothing read it.");
  }
}

async function run(tensor: string, flags: Flags, signal: AbortSignal): Promise<void> {
  if (!isFirstProcess()) return void (await decompose(tensor, { ...flags, signal }));
  const { out = `${stemOf(tensor)}.tr`, plot } = flags;
  const output = besideOutput(flags, out);
  const start = choicesOf(flags).init === "ring" ? (flags.init as string) : undefined;
  const inputs = [tensor, ...maskPaths(flags)];
  await checkRingTarget(out, inputs, { start });
  if (plot !== undefined) {
    checkSeparate(plot, "--plot", out, "--out");
    checkFileTarget(plot, start === undefined ? inputs : [...inputs, start], "--plot");
    if (!/\.svg$/i.test(plot))
      throw new UsageError(`--plot writes SVG, so its file must end in .svg. For example: --plot errors.svg`);
  }

  const checkpoints = await Checkpoints.beside(out, start, flags);
  const { cores, report } = await fitWithProgress(tensor, flags, signal, checkpoints);
  // A start that no sweep has touched is not worth an earlier result. One with a held-out error is the ridge search's best.
  if (report.stopReason === "interrupted" && report.iterations === 0 && report.heldOutError === undefined)
    throw signal.reason ?? new TralsError("Another process was stopped before the first sweep. No result was written.");
  const recorded = { ...report, output: out };
  const earlier = await fittedAt(out);
  using deadline = deadlineAfter(signal);
  await keepRing(out, { cores, report: recorded }, start, deadline.signal);
  warnIfAnother(out, earlier, report);
  checkpoints?.remove();
  if (plot !== undefined) await writePlot(plot, report, titleOf(tensor), signal);
  show(output, recorded, summary(report, out));
  const advice = process.stderr.isTTY && speedAdvice(report, flags);
  if (advice) note(flags, advice);
}

export function addDecompose(program: Command, signal: AbortSignal): void {
  const command = program
    .command("decompose")
    .description("fit a tensor ring to a tensor")
    .argument("<tensor>", TENSOR_HELP)
    .option("--rank <R>", "one rank, or one per mode, comma-separated", numbers)
    .option("--max-error <E>", "in place of --rank: choose small ranks that reach this relative error", number)
    .option("--max-parameters <P>", "in place of --rank: the lowest error with at most P parameters", number)
    .option("--method <M>", "auto (default: ne while it is accurate, then qr), als, ne, qr, qrne or sampled")
    .option("--samples <J>", "with --method sampled: fibres for each update (default: from the ranks)", number)
    .option("--iterations <K>", "sweeps to run (default: 20)", number)
    .option("--tol <T>", "stop once a sweep lowers the relative error by less than T", number)
    .option("--seed <S>", "seed of the random start (default: 0)", number)
    .option("--init <X>", "gaussian (default), svd, spectral (default of sampled), or a ring to continue from")
    .option("--restarts <K>", "keep the best of K starts (default: 1)", number)
    .option("--fast", "reach as low an error by a cheaper route")
    .option(
      "--relax <W>",
      "over-relax, for about half the sweeps: auto, or a factor between 0 and 2 (1 is off)",
      number,
    )
    .option("--out <RING>", "a folder, a .npz, a .mat, or - for a .npz on stdout (default: <input's stem>.tr)")
    .option(
      "--checkpoint-seconds <S>",
      "how often to save the last sweep beside --out, against a kill (default: 120)",
      number,
    )
    .option("--trace <T>", "auto (default) estimates each sweep's error while that is accurate; exact measures it")
    .option("--plot <FILE.svg>", "draw the error against sweeps and against time")
    .option("--precision <P>", "of the passes: auto (default: f32 while that is safe and pays, then f64), f64 or f32");
  withExamples(
    withOutputFlags(withMpiFlag(withLimitFlags(withReadFlags(withPenaltyFlags(withViewFlags(command)))))),
    "trals decompose data.npy --rank 10 --method qrne",
    "trals decompose video.npy --rank 10 --fast --out video.npz",
    "trals decompose scan.npy --max-error 0.05 --json | jq .ranks",
    "trals decompose data.npy --init data.tr --iterations 100 --tol 1e-6",
    "trals decompose holes.npy --rank 3 --missing nan",
    "mpirun -n 16 --map-by node --bind-to none trals decompose huge.npy --rank 10 --mpi",
  ).action((tensor: string, flags: Flags) => run(tensor, flags, signal));
}
