// The few collectives that trals needs, over all the processes of the job. Arrays are passed in place, not copied.
// On an error, MPI's default handler ends the job, so no call returns one.

import { TralsError } from "../base/errors";
import { printable } from "../base/text";
import { launch } from "./launcher";
import { loadLibrary } from "./library";

export interface Mpi {
  index: number;
  size: number;
  /** Starts to replace each value with its greatest in any process. Returns the test of whether that is done. */
  startMax(values: Float64Array): () => boolean;
  /** Replaces each value with its sum over the processes, which is the same in all of them to the bit. */
  sum(values: Float64Array): void;
  /** Every process' bytes, one after another. All give the same number. */
  concatenate(bytes: Uint8Array): Buffer;
  finalize(): void;
}

/** Only the main thread calls MPI. */
const THREAD_FUNNELED = 1;

/** Loads the library and joins the job. A process can do that only once. */
export function initializeMpi(): Mpi {
  const { file, func, handle, constants } = loadLibrary();
  const { world, byte, double, max, sum, inPlace, noStatus } = constants;
  const declare = (signature: string): ReturnType<typeof func> =>
    func(`int MPI_${signature.replaceAll("HANDLE", handle)}`);
  const iallreduce = declare("Iallreduce(void *, void *, int, HANDLE, HANDLE, HANDLE, void *)");
  const test = declare("Test(void *, void *, void *)");
  const reduce = declare("Reduce(void *, void *, int, HANDLE, HANDLE, int, HANDLE)");
  const broadcast = declare("Bcast(void *, int, HANDLE, int, HANDLE)");
  const allgather = declare("Allgather(void *, int, HANDLE, void *, int, HANDLE, HANDLE)");

  const answer = new Int32Array(1);
  declare("Init_thread(void *, void *, int, void *)")(null, null, THREAD_FUNNELED, answer);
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

  return {
    index,
    size,
    startMax(values) {
      const request = new BigUint64Array(1);
      iallreduce(inPlace, values, values.length, double, max, world, request);
      return () => {
        test(request, answer, noStatus);
        return answer[0] !== 0;
      };
    },
    // MPI only advises that an Allreduce give all processes the same bits.
    sum(values) {
      reduce(index === 0 ? inPlace : values, index === 0 ? values : null, values.length, double, sum, 0, world);
      broadcast(values, values.length, double, 0, world);
    },
    concatenate(bytes) {
      const all = Buffer.alloc(size * bytes.length);
      allgather(bytes, bytes.length, byte, all, bytes.length, byte, world);
      return all;
    },
    finalize,
  };
}
