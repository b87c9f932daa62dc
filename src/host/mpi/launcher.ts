// What the program that started this process says of the job, in the environment. It takes no MPI library to read.

export interface Launch {
  /** Open MPI's mpirun, MPICH's mpiexec, or Slurm's srun. */
  by: "Open MPI" | "MPICH" | "Slurm";
  processes: number;
  index: number;
}

/** srun can set MPICH's variables too, and the other two can run under Slurm. Only MPICH's own launcher sets the last. */
const VARIABLES: [by: Launch["by"], processes: string, index: string, sign?: string][] = [
  ["Open MPI", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
  ["MPICH", "PMI_SIZE", "PMI_RANK", "MPI_LOCALRANKID"],
  ["Slurm", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

export function launch({ env } = process): Launch | undefined {
  const [by, processes, index] = VARIABLES.find(([, ...names]) => names.every((name) => env[name!])) ?? [];
  return by && { by, processes: Number(env[processes!]), index: Number(env[index!]) };
}
