// The few collectives that trals needs, over all the processes of the job. None blocks, so a process can always hear a
// signal. Each works on its array in place. On an error, MPI's default handler ends the job, so no call returns one.

import { TralsError } from "../../base/errors";
import { printable } from "../../base/text";
import { launch } from "./launcher";
import { loadLibrary } from "./library";

/** Moves a collective on, and says whether it is over. Until then, its array is MPI's. */
export type Request = () => boolean;

export interface Mpi {
  index: number;
  size: number;
  /** Replaces each value with its greatest in any process. */
  max(values: Float64Array): Request;
  /** Replaces each value of process 0 with its sum over all. */
  sumOnFirst(values: Float64Array): Request;
  copyFromFirst(values: Float64Array): Request;
  /** Each process has written its own of `size` equal pieces, and gets the others. */
  fillIn(pieces: Uint8Array): Request;
  finalize(): void;
}

/** Loads the library and joins the job. A process can do that only once. */
export function initializeMpi(): Mpi {
  const { file, func, handle, funneled, constants } = loadLibrary();
  const { world, byte, double, max, sum, inPlace, noStatus } = constants;
  const declare = (signature: string): ReturnType<typeof func> =>
    func(`int MPI_${signature.replaceAll("HANDLE", handle)}`);
  const allreduce = declare("Iallreduce(void *, void *, int, HANDLE, HANDLE, HANDLE, void *)");
  const reduce = declare("Ireduce(void *, void *, int, HANDLE, HANDLE, int, HANDLE, void *)");
  const broadcast = declare("Ibcast(void *, int, HANDLE, int, HANDLE, void *)");
  const allgather = declare("Iallgather(void *, int, HANDLE, void *, int, HANDLE, HANDLE, void *)");
  const test = declare("Test(void *, void *, void *)");

  const answer = new Int32Array(1);
  declare("Init_thread(void *, void *, int, void *)")(null, null, funneled, answer);
  const [index, size] = ["rank", "size"].map((query) => {
    declare(`Comm_${query}(HANDLE, void *)`)(world, answer);
    return answer[0];
  });
  const finalize = (): void => void declare("Finalize()")();

  // A library that does not understand the launcher takes each process for a job of its own.
  const { by, processes = size } = launch() ?? {};
  if (processes !== size) {
    finalize();
    const remedy =
      by === "Slurm"
        ? "Give srun --mpi=pmix, or --mpi=pmi2 for MPICH"
        : "Set TRALS_MPI_LIBRARY to the launcher's own libmpi";
    throw new TralsError(`${by} started ${processes} processes, but ${printable(file)} sees ${size}. ${remedy}.`);
  }

  // koffi takes an array's address through Node-API, which moves its bytes off V8's heap, so they stay where they are.
  function start(collective: typeof test, ...args: unknown[]): Request {
    const request = new BigUint64Array(1);
    collective(...args, world, request);
    return () => {
      test(request, answer, noStatus);
      return answer[0] !== 0;
    };
  }
  return {
    index,
    size,
    max: (values) => start(allreduce, inPlace, values, values.length, double, max),
    sumOnFirst: (values) =>
      start(reduce, ...(index === 0 ? [inPlace, values] : [values, null]), values.length, double, sum, 0),
    copyFromFirst: (values) => start(broadcast, values, values.length, double, 0),
    fillIn: (pieces) => start(allgather, inPlace, 0, byte, pieces, pieces.length / size, byte),
    finalize,
  };
}
