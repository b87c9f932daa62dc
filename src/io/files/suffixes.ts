// A suffix that names a format gets that format, or a refusal.

import { basename } from "node:path";
import { UsageError } from "../../base/errors";
import { printable } from "../../base/text";

/** The suffixes that each kind of output is written under. A new writer adds its own. */
const WRITTEN = {
  "a tensor": [".npy", ".mat"],
  "a ring": [".tr", ".npz", ".mat"],
  "a compressed tensor": [".trz"],
  "a folder of results": [],
} satisfies Record<string, string[]>;

/** Other suffixes by which a program would choose its reader. Those that promise nothing, such as .dat, are left out. */
const OTHERS = [
  ".h5 .hdf5 .hdf .he5 .h4 .hdf4 .nc .nc3 .nc4 .cdf .netcdf .grib .grib2 .grb .grb2 .zarr .n5 .fits .raw",
  ".nii .img .hdr .dcm .nrrd .mha .mhd .mgh .mgz .mnc .mrc .vtk .bil .bip .bsq",
  ".hd5 .h5ad .nxs .ims .svs .lsm .stk .ndpi .scn .qptiff .ptif .gtif .gtiff .geotiff .czi .nd2 .lif .dicom",
  ".tif .tiff .btf .tf2 .tf8 .png .jpg .jpeg .jp2 .jxl .gif .bmp .webp .avif .heic .exr .pgm .ppm .pnm .svg .pdf",
  ".mp4 .avi .mov .mkv .webm .y4m .wav .flac .mp3",
  ".safetensors .pt .pth .onnx .gguf .pkl .pickle .rds .rdata .jld2 .parquet .arrow .feather",
  ".csv .tsv .txt .json .jsonl .xml .yaml .yml .html .md .xls .xlsx .mtx .tns",
  ".gz .tgz .bz2 .xz .zst .lz4 .zip .tar .7z .zfp",
].flatMap((line) => line.split(" "));

/** Refuses a `path` whose suffix, in any letter case, names a format that `output` is not written in. */
export function checkSuffix(path: string, output: keyof typeof WRITTEN): void {
  const name = basename(path).toLowerCase();
  const own: string[] = WRITTEN[output];
  if (own.some((suffix) => name.endsWith(suffix))) return;
  const suffix = [...Object.values(WRITTEN).flat(), ...OTHERS].find((each) => name.endsWith(each));
  if (suffix === undefined) return;
  const remedy = own.length > 0 ? `End the name in ${own.join(" or ")}` : "Leave out the suffix";
  const hint = { ".trz": " For a .trz file, use trals compress.", ".gz": " To gzip it, pipe --out - to gzip." }[suffix];
  throw new UsageError(
    `Cannot write ${printable(path)}: trals does not write ${output} as ${suffix}. ${remedy}.${(own.length > 0 && hint) || ""}`,
  );
}
