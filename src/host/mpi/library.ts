// Finds and loads the MPI library that suits the launcher. There are three binary interfaces: Open MPI's, MPICH's
// and the standard one of MPI 5.

import { existsSync, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { orUndefined } from "../../base/calls";
import { TralsError } from "../../base/errors";
import { printable } from "../../base/text";
import { launch } from "./launcher";

/** The part of koffi's interface that is used. The package is optional, so the build cannot rely on its types. */
interface SharedLibrary {
  func(declaration: string): (...args: unknown[]) => number;
  symbol(name: string): unknown;
}
interface Koffi {
  load(path: string | null, options?: { global: boolean }): SharedLibrary;
}

export interface Abi {
  /** The C type of a handle. */
  handle: string;
  /** MPI_THREAD_FUNNELED: only the main thread calls MPI. */
  funneled: number;
  constants: Record<"world" | "byte" | "double" | "max" | "sum" | "inPlace" | "noStatus", unknown>;
}

export interface MpiLibrary extends Abi {
  file: string;
  func: SharedLibrary["func"];
}

/** Debian renames MPICH's library. Intel MPI, MVAPICH and Cray MPICH share its interface. */
const FILES = {
  "Open MPI": ["libmpi.so.40", "libmpi.40.dylib"],
  MPICH: ["libmpi.so.12", "libmpich.so.12", "libmpi.12.dylib"],
};

/** From Open MPI's mpi.h, where handles are the addresses of symbols. */
const openMpiAbi = (library: SharedLibrary): Abi => ({
  handle: "void *",
  funneled: 1,
  constants: {
    world: library.symbol("ompi_mpi_comm_world"),
    byte: library.symbol("ompi_mpi_byte"),
    double: library.symbol("ompi_mpi_double"),
    max: library.symbol("ompi_mpi_op_max"),
    sum: library.symbol("ompi_mpi_op_sum"),
    inPlace: 1n,
    noStatus: null,
  },
});

/** From MPICH's mpi.h. */
const MPICH_ABI: Abi = {
  handle: "int",
  funneled: 1,
  constants: {
    world: 0x44000000,
    byte: 0x4c00010d,
    double: 0x4c00080b,
    max: 0x58000001,
    sum: 0x58000003,
    inPlace: 2n ** 64n - 1n,
    noStatus: 1n,
  },
};

/** From mpi_abi.h, for version 1 of the standard interface. */
const STANDARD_ABI: Abi = {
  handle: "intptr_t",
  funneled: 1024,
  constants: { world: 0x101, byte: 0x247, double: 0x214, max: 0x23, sum: 0x21, inPlace: 1n, noStatus: null },
};

function loadKoffi(): Koffi {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require("koffi") as Koffi;
  } catch (cause) {
    throw new TralsError(
      "--mpi calls MPI through the optional package koffi, which did not load. Install trals again without --omit=optional.",
      { cause },
    );
  }
}

/** Where the launcher keeps its own library. conda and some modules do not tell the loader. */
function launcherFolders(): string[] {
  const { PATH = "", OMPI_LIBDIR_LOC } = process.env;
  const onPath = PATH.split(delimiter).map((folder) => join(folder, "mpirun"));
  const programs = [`/proc/${process.ppid}/exe`, ...onPath].filter(existsSync).slice(0, 2);
  const besides = programs.flatMap((program) =>
    ["lib", "lib64"].map((name) => join(dirname(realpathSync(program)), "..", name)),
  );
  return OMPI_LIBDIR_LOC ? [OMPI_LIBDIR_LOC, ...besides] : besides;
}

function candidates(): string[] {
  const by = launch()?.by;
  const names = by && by !== "Slurm" ? FILES[by] : Object.values(FILES).flat();
  const paths = launcherFolders().flatMap((folder) => names.map((name) => join(folder, name)));
  return [...paths.filter(existsSync), ...names];
}

function abiOf(library: SharedLibrary, file: string): Abi {
  // A library that has its maker's own interface gives −1, or lacks the function.
  const [major, minor] = [Int32Array.of(-1), Int32Array.of(-1)];
  orUndefined(() => library.func("int MPI_Abi_get_version(void *, void *)")(major, minor));
  if (major[0] === 1) return STANDARD_ABI;
  const openMpi = orUndefined(() => openMpiAbi(library));
  if (openMpi) return openMpi;
  const [text, length] = [Buffer.alloc(8192), new Int32Array(1)];
  orUndefined(() => library.func("int MPI_Get_library_version(void *, void *)")(text, length));
  const [name] = text.toString("latin1", 0, length[0]).split(/[\n\0]/);
  if (/MPICH|MVAPICH|Intel/i.test(name)) return MPICH_ABI;
  throw new TralsError(
    `${printable(file)} is ${name ? printable(name) : "no MPI library"}, and --mpi works with Open MPI or MPICH. ` +
      "Set TRALS_MPI_LIBRARY to the libmpi of one of those.",
  );
}

/** koffi unloads a library before Node has ended, but MPI may have patched munmap to call into it. This holds it for good. */
function keepLoaded(koffi: Koffi, file: string): void {
  const RTLD_LAZY = 1;
  koffi.load(null).func("void *dlopen(const char *, int)")(file, RTLD_LAZY);
}

export function loadLibrary(): MpiLibrary {
  const [koffi, chosen] = [loadKoffi(), process.env.TRALS_MPI_LIBRARY];
  for (const file of chosen ? [chosen] : candidates()) {
    // Open MPI's plugins look for its symbols among the global ones.
    const library = orUndefined(() => koffi.load(file, { global: true }));
    if (!library) continue;
    keepLoaded(koffi, file);
    return { ...abiOf(library, file), file, func: (declaration) => library.func(declaration) };
  }
  throw new TralsError(
    `--mpi needs an MPI library, and ${chosen ? `TRALS_MPI_LIBRARY=${printable(chosen)} did not load` : "none was found"}. ` +
      "Install Open MPI (apt install openmpi-bin, or conda install -c conda-forge openmpi), load your cluster's MPI " +
      "module, or set TRALS_MPI_LIBRARY to the path of its libmpi.",
  );
}
