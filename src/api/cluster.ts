// `--mpi`: what the processes settle among themselves before they fit or measure one tensor together.

import { crc32 } from "../io/files/crc32";
import { TralsError, UsageError } from "../base/errors";
import type { Ring } from "../base/ring";
import { formatShape, printable } from "../base/text";
import { version } from "../host/node/version";
import { describeProcess, group } from "../host/mpi/group";
import { bindingWarning, ownSeat, shareOfHost } from "../host/mpi/hosts";
import { ownPart } from "../core/contraction/part";
import type { Part } from "../core/contraction/stored";
import { isDescriptor } from "../io/files/input";
import { statInput } from "../io/files/paths";
import { isFifo } from "../io/files/pipes";
import { multiply } from "../core/linalg/multiply";
import { gaussian, Purpose } from "../core/linalg/random";
import { bytesOf, transpose } from "../core/linalg/tensor";
import type { Limits } from "../runtime/budget";
import { declineFma } from "../host/node/compile";
import { withKernels } from "../runtime/runtime";
import { limitsOf } from "./checks";
import type { ClusterOptions, ReadOptions } from "./fit-types";
import { markingOf, type Marking } from "./masks";
import { axesOf, type TensorSource } from "./source";
import type { RunOptions } from "./types";
import type { ResolvedView } from "./view";

function checkFiles(inputs: readonly unknown[]): void {
  for (const path of inputs.filter((input) => typeof input === "string")) {
    const stats = statInput(path);
    if (!isDescriptor(path) && !(stats && isFifo(stats))) continue;
    throw new UsageError(
      `--mpi cannot read ${printable(path)}: a pipe reaches one process, and each must read for itself. ` +
        "Save it as a file that every host sees.",
    );
  }
}

/** Runs `work`: with `mpi`, in step with the other processes, under a signal that any of them can abort. */
export async function aloneOrTogether<Options extends RunOptions & ClusterOptions, T>(
  options: Options,
  inputs: readonly unknown[],
  work: (options: Options) => Promise<T>,
): Promise<T> {
  if (!options.mpi) return work(options);
  return group().together(options, async (signal) => {
    checkFiles(inputs);
    return work({ ...options, signal });
  });
}

const checksum = (arrays: readonly ArrayBufferView[]): number =>
  arrays.reduce(
    (crc, { buffer, byteOffset, byteLength }) => crc32(new Uint8Array(buffer, byteOffset, byteLength), crc),
    0,
  );

/** The bits of one product, which tell kernels that fuse their multiply-adds from those that do not. */
const arithmetic = (): number =>
  withKernels(() => {
    const probe = gaussian([8, 32], { seed: 0, purpose: Purpose.Probe, index: 0 });
    return checksum([bytesOf(multiply(probe, transpose(probe)))]);
  });

/** What every process must have been given alike. */
export interface Task {
  source: TensorSource;
  view: ResolvedView;
  ring?: Ring;
  settings?: object;
}

/** Each is a phrase that follows a process' name, with the remedy for a difference. */
function factsOf({ source, view, ring, settings }: Task, marking?: Marking): [fact: string, remedy: string][] {
  const { file, key, shape, dtype, order } = source;
  const missing = typeof marking === "object" ? `entries marked by a mask for ${marking.flag}` : marking;
  const sameFile = "Give all hosts the same file, best on a shared file system";
  return [
    [`runs trals ${version()}`, "Install one version on every host"],
    [`has a tensor of ${formatShape(shape)}, ${dtype}, in ${order} order`, sameFile],
    [file ? `has a file of ${statInput(file.path)?.size} bytes` : "has the tensor in memory", sameFile],
    [ring ? `has a ring of checksum ${checksum(ring.cores.map(({ data }) => data))}` : "has no ring", sameFile],
    ...Object.entries({
      ...settings,
      missing,
      key,
      crop: view.record.crop,
      reshape: view.shape,
      reshapeOrder: view.order,
    }).map(([name, value]): [string, string] => [
      `has ${name} ${printable(String(value))}`,
      "Give all of them the same options",
    ]),
  ];
}

/** This process' share of a task, and of its host. Without `mpi` it has only the limits. */
export interface Share {
  limits: Limits;
  processes?: number;
  part?: Part;
}

/** Checks that all processes have one task, makes their arithmetic alike, and gives this one its share. */
export async function shareOut(task: Task, options: RunOptions & ReadOptions & ClusterOptions): Promise<Share> {
  const limits = limitsOf(options);
  if (!options.mpi) return { limits };
  const { source, view } = task;
  const warn = (message: string): void => options.onWarning?.(message);
  const facts = factsOf(task, markingOf(options));
  const all = await group().share({ seat: ownSeat(), arithmetic: arithmetic(), facts: facts.map(([fact]) => fact) });
  for (const [index, other] of all.entries()) {
    const at = other.facts.findIndex((fact, place) => fact !== all[0].facts[place]);
    if (at < 0) continue;
    throw new TralsError(
      `${describeProcess(index, other.seat.host)} ${other.facts[at]}, but process 0 ${all[0].facts[at]}. ${facts[at][1]}.`,
    );
  }

  // Each process solves for the cores and decides on its own, so all must round alike.
  if (all.some((other) => other.arithmetic !== all[0].arithmetic)) {
    declineFma();
    warn("Only some processes have fused multiply-adds, so all do without, as with TRALS_FMA=0. That is slower.");
  }
  const seats = all.map(({ seat }) => seat);
  const binding = bindingWarning(seats, options.threads);
  if (binding) warn(binding);
  if (source.file?.isInPlace === false && all.length > 1) {
    warn(`Every process must read all of ${source.name}, to unpack or check it. Make it a .npy with trals convert.`);
  }
  const { threads, sharers } = shareOfHost(seats[group().index], seats);
  return {
    processes: all.length,
    part: all.length > 1 ? ownPart(axesOf(view.shape, view.order ?? source.order)) : undefined,
    limits: { ...limits, threads: limits.threads ?? threads, sharers },
  };
}
