import { constants, gunzipSync } from "node:zlib";
import { TralsError } from "../base/errors";

/** How much of a file's start is enough to tell its format. */
export const SNIFF_BYTES = 128;

export const NPY_MAGIC = "\x93NUMPY";

export const startsWith = (head: Buffer, magic: string, at = 0): boolean =>
  head.toString("latin1", at, at + magic.length) === magic;

export const isNpy = (head: Buffer): boolean => startsWith(head, NPY_MAGIC);

/** An archive without members starts with its end record. */
export const isZip = (head: Buffer): boolean => startsWith(head, "PK\x03\x04") || startsWith(head, "PK\x05\x06");

/** Bare numbers can start with gzip's two bytes, so what follows them must unpack too. */
export function isGzip(head: Buffer): boolean {
  if (!startsWith(head, "\x1f\x8b")) return false;
  try {
    gunzipSync(head, { finishFlush: constants.Z_SYNC_FLUSH });
    return true;
  } catch {
    return false;
  }
}

const FOREIGN_FORMATS: [magics: string[], description: string][] = [
  [["CDF\x01", "CDF\x02", "CDF\x05"], "a classic NetCDF file, not NetCDF-4. Convert it: nccopy -k nc4 old.nc new.nc"],
  [["\x0e\x03\x13\x01"], "an HDF4 file, not HDF5. Convert it with h4toh5"],
  [["# Created by Octave", "Octave-1-"], "in Octave's own format. Save it with save('-v7', 'x.mat', 'x')"],
  [["\x1f\x8b"], "a gzip stream that is damaged, or that lies within another file. Unpack it with gunzip"],
  [["\x89TRZ"], "a compressed ring. Make it a tensor with trals decompress"],
  [["BZh"], "compressed with bzip2. Unpack it with bunzip2"],
  [["\xfd7zXZ"], "compressed with xz. Unpack it with unxz"],
  [["\x28\xb5\x2f\xfd"], "compressed with zstd. Unpack it with unzstd"],
  [
    ["\x80\x02", "\x80\x03", "\x80\x04", "\x80\x05"],
    "a Python pickle, which is never evaluated. If you trust it, load it in Python and save the array with np.save",
  ],
  [["version https://git-lfs"], "a Git LFS pointer. Fetch the data with `git lfs pull`"],
  [["\xef\xbf\xbdNUMPY", "\xc2\x93NUMPY"], "a .npy file that was damaged by being handled as text. Copy it as binary"],
];

function isText(head: Buffer): boolean {
  const isUtf16 = startsWith(head, "\xff\xfe") || startsWith(head, "\xfe\xff");
  return isUtf16 || head.every((byte) => byte >= 0x20 || "\t\r\n".includes(String.fromCharCode(byte)));
}

/** It starts with five integers: a type, rows, columns, whether it is complex, and the length of the name that follows. */
const isMatlab4 = (head: Buffer): boolean =>
  // eslint-disable-next-line no-control-regex
  /^(.\0\0\0.{8}[\0\x01]\0{3}.\0{3}|\0\0[\x03\x04].{9}\0{3}[\0\x01]\0{3}.)[a-z]\w*\0/is.test(head.toString("latin1"));

/** What a file that starts with `head` is, and how to convert it, if that is plain. */
function describe(head: Buffer): string | undefined {
  if (head.length === 0) return "empty. Check that whatever wrote it has finished";
  const foreign = FOREIGN_FORMATS.find(([magics]) => magics.some((magic) => startsWith(head, magic)));
  if (foreign) return foreign[1];
  if (isMatlab4(head)) return "a MATLAB file of version 4. Load it, and save it with save -v7";
  return isText(head) ? "text, not an array. Read it with np.loadtxt, reshape it and save it with np.save" : undefined;
}

/** The refusal of a member of an archive, or a file of a ring, that starts with `head`. */
export const notNpy = (head: Buffer, name: string): TralsError =>
  new TralsError(`${name} is ${describe(head) ?? "not a .npy file. Save the array with np.save"}.`);

/** The refusal of a file that no format recognises. */
export function unknownFormat(head: Buffer, name: string): TralsError {
  const otherwise =
    "in no format that trals knows. If it holds bare numbers, give --raw-shape and --raw-dtype. " +
    "If not, save the array with np.save, or in MATLAB with save -v7";
  return new TralsError(`${name} is ${describe(head) ?? otherwise}.`);
}
