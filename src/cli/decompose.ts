import { deadlineAfter } from "../api/deadline";
import { decompose } from "../api/decompose";
import { choicesOf } from "../api/decompose-options";
import type { DecomposeOptions, Progress, Report } from "../api/fit-types";
import { flag } from "../api/option-kinds";
import { OPTIONS } from "../api/options";
import { TralsError, UsageError } from "../base/errors";
import { checkFileTarget, checkSeparate, writeOutput } from "../io/files/output";
import { checkRingTarget, keepRing } from "../io/rings/ring-file";
import { Checkpoints } from "./checkpoints";
import { defineCommand, TENSOR_HELP, type Context, type Outcome } from "./command";
import { speedAdvice, summary } from "./decompose-summary";
import { isFirstProcess } from "./mpi";
import { stemOf, titleOf } from "./names";
import { fittedAt, warnIfAnother } from "./replaced";
import { rounded, warn } from "./terminal";

interface Flags extends DecomposeOptions {
  out?: string;
  plot?: string;
}

function showProgress(update: Context["update"], progress: Progress): void {
  const { iteration, iterations, restart, restarts, relativeError, ranks, stage, seconds } = progress;
  const start = restarts > 1 ? `start ${restart + 1}/${restarts}, ` : "";
  const sweep = `sweep ${iteration}${iterations ? `/${iterations}` : ""}${stage ? ` (${stage})` : ""}`;
  const text = `${start}${sweep}, ${ranks ? `ranks ${ranks.join(",")}, ` : ""}error ${rounded(relativeError)}`;
  if (iterations === undefined) return update(undefined, text);
  const done = (restart + iteration / iterations) / restarts;
  update(done, text, (seconds / iteration) * iterations * restarts * (1 - done));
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

async function run([tensor]: string[], flags: Flags, context: Context): Promise<Outcome | undefined> {
  const { files, signal, update, note } = context;
  const { out = files.out, plot, ...options } = flags;
  if (!isFirstProcess()) return void (await decompose(tensor, options));
  const start = choicesOf(options).init === "ring" ? (options.init as string) : undefined;
  const inputs = [tensor, options.missing, options.known].filter((input) => typeof input === "string");
  await checkRingTarget(out, inputs, { start });
  if (plot !== undefined) {
    checkSeparate(plot, "--plot", out, "--out");
    checkFileTarget(plot, start === undefined ? inputs : [...inputs, start], "--plot");
    if (!/\.svg$/i.test(plot))
      throw new UsageError(`--plot writes SVG, so its file must end in .svg. For example: --plot errors.svg`);
  }

  const checkpoints = await Checkpoints.beside(out, start, note);
  const { cores, report } = await decompose(tensor, {
    ...options,
    onProgress: (progress) => showProgress(update, progress),
    onRidgeTrial: ({ ridge, heldOutError }) =>
      update(undefined, `trying ridge ${rounded(ridge, 2)}, held-out error ${rounded(heldOutError)}`),
    onCheckpoint: checkpoints && ((soFar) => checkpoints.save(soFar)),
  }).finally(() => checkpoints?.settled());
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
  const advice = process.stderr.isTTY ? speedAdvice(report) : undefined;
  return { fields: recorded, text: summary(report, out), advice };
}

export const decomposeCommand = defineCommand<Flags>({
  name: "decompose",
  description: "fit a tensor ring to a tensor",
  arguments: { tensor: TENSOR_HELP },
  options: {
    ...OPTIONS.decompose,
    out: flag("<RING>", "a folder, a .npz, a .mat, or - for a .npz on stdout (default: <input's stem>.tr)"),
    plot: flag("<FILE.svg>", "draw the error against sweeps and against time"),
  },
  defaultOut: (tensor) => `${stemOf(tensor)}.tr`,
  progress: "reading the tensor",
  examples: [
    "trals decompose data.npy --rank 10 --method qrne",
    "trals decompose video.npy --rank 10 --fast --out video.npz",
    "trals decompose scan.npy --max-error 0.05 --json | jq .ranks",
    "trals decompose data.npy --init data.tr --iterations 100 --tol 1e-6",
    "trals decompose holes.npy --rank 3 --missing nan",
    "mpirun -n 16 --map-by node --bind-to none trals decompose huge.npy --rank 10 --mpi",
  ],
  run,
});
